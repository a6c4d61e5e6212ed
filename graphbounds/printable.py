"""Users' text, made harmless for a terminal, a table or a picture."""


def printable(text: str) -> str:
    """One line, with control characters and undecodable bytes spelled out."""
    if text.isprintable():
        return text
    return "".join(character if character.isprintable() else ascii(character)[1:-1] for character in text)
