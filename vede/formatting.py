"""Text for terminals and logs."""


def plain(text: object) -> str:
    """Users' text, with no character that a terminal would obey."""
    if (shown := str(text)).isprintable():
        return shown
    return "".join(c if c.isprintable() or c in "\n\t" else ascii(c)[1:-1] for c in shown)


def one_line(text: object) -> str:
    return plain(text).replace("\n", " ").replace("\t", " ")


def counted(count: float, noun: str) -> str:
    return f"{count:,.12g} {noun}{'' if count == 1 else 's'}"


def duration(seconds: float) -> str:
    if seconds < 60:
        return f"{seconds:.2f} s" if seconds < 10 else f"{seconds:.0f} s"
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes} min {rest} s" if minutes < 60 else f"{minutes // 60} h {minutes % 60} min"


def aligned(rows: list[tuple[str, str]]) -> str:
    width = max(len(plain(label)) for label, _ in rows)
    return "\n".join(f"{plain(label):<{width}}  {plain(text)}".rstrip() for label, text in rows)
