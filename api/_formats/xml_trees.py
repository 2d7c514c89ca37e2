"""Parse the XML of a 3MF or an SVG file, without expanding its entities."""

from typing import Any

from lxml import etree


def parsed_xml(content: bytes, **options: bool) -> tuple[Any, list[Any]]:
    """The root element, or None if there is none, and the parser's log. `options` are those of lxml's `XMLParser`.

    Complaints about namespaces are dropped, since real files use prefixes that they do not declare: some of the 3MF
    Consortium's own samples do.
    """
    parser = etree.XMLParser(resolve_entities=False, recover=True, remove_comments=True, **options)
    try:
        root = etree.fromstring(content, parser)
    except etree.XMLSyntaxError:
        root = None
    log = [entry for entry in parser.error_log if entry.domain_name != "NAMESPACE"]
    if any(entry.type_name == "ERR_NO_MEMORY" for entry in log):
        raise MemoryError
    return root, log


def syntax_problem(root: Any, log: list[Any]) -> str | None:
    """Why the XML is not valid, if it is not."""
    if errors := [entry for entry in log if entry.level_name != "WARNING"]:
        return f"line {errors[0].line}: {errors[0].message[:200]}"
    return "it is empty" if root is None else None


def attribute(element: Any, name: str) -> str | None:
    """The value of the attribute with this name in any namespace, declared or not."""
    for key, value in element.items():
        if key.rpartition("}")[2].rpartition(":")[2] == name:
            return str(value)
    return None
