"""Read chosen elements of an XML file as a stream, so that its size costs no memory."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple, NoReturn
from xml.parsers import expat

from femto_gym.checks import InputError
from femto_gym.support.text import chunks

_DEEPEST = 100


class XmlElement(NamedTuple):
    """An element, with its attributes and the text of each child, by name, as its `values`."""

    tag: str
    values: dict[str, str]
    line: int
    byte: int  # where it starts, which tells it from every other element


def elements(path: Path, tags: tuple[str, ...]) -> Iterator[list[XmlElement]]:
    """Yield [grandparent, parent, element] for each element that has one of `tags`."""
    # Windows saves files as UTF-16 whatever they declare.
    parser = expat.ParserCreate("UTF-16" if b"\0" in next(chunks(path))[:4] else None)
    stack = [XmlElement("", {}, 0, 0), XmlElement("", {}, 0, 0)]  # ancestors for the root
    ended: list[list[XmlElement]] = []
    text: list[str] = []

    def start(tag: str, attributes: dict[str, str]) -> None:
        name = tag.rpartition(":")[2]
        stack.append(
            XmlElement(name, attributes, parser.CurrentLineNumber, parser.CurrentByteIndex)
        )
        text.clear()
        if len(stack) > _DEEPEST:
            raise InputError(f"the XML is nested past the limit of {_DEEPEST} levels")

    def end(_: str) -> None:
        if stack[-1].tag in tags:
            ended.append(stack[-3:])
        tag = stack.pop().tag
        stack[-1].values.setdefault(tag, "".join(text))

    def refuse(*_: object) -> NoReturn:
        raise InputError("XML with a DOCTYPE is not read, as it may define entities; remove it")

    parser.StartElementHandler = start
    parser.EndElementHandler = end
    parser.CharacterDataHandler = text.append
    parser.StartDoctypeDeclHandler = refuse
    try:
        for chunk in chunks(path):
            parser.Parse(chunk if parser.CurrentByteIndex > 0 else chunk.lstrip())
            yield from ended
            ended.clear()
        parser.Parse(b"", True)
    except InputError:
        raise
    except (expat.ExpatError, LookupError, ValueError) as error:  # the last two, for encodings
        raise InputError(f"broken or truncated XML ({error})") from None
    yield from ended
