"""`verify`. It trusts nothing in a certificate, and loads no solver, reduction or engine.

docs/certificates.md gives each rule and why it is sound. H is the graph whose cliques are counted.
"""
