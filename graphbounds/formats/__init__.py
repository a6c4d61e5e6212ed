"""Bytes to Graph, one file a format."""
