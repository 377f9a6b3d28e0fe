"""SNDlib's XML, as the lines that its native format would have."""

from sparseqp.flow.io.readers.markup import Element, read_xml
from sparseqp.flow.io.readers.source import Line, NetworkFile
from sparseqp.flow.model.network import some

# The path to each field of the native format, with its default; None where it is required.
_ENDS = {"source": None, "target": None}
_LINK = _ENDS | dict.fromkeys(
    ("preInstalledModule/capacity", "preInstalledModule/cost", "routingCost", "setupCost"), "0"
)
_MODULE = {"capacity": None, "cost": None}
_DEMAND = _ENDS | {"routingUnit": "1", "demandValue": None, "maxPathLength": "UNLIMITED"}
_POINT = {"coordinates/x": None, "coordinates/y": None}
_KNOWN = {"additionalModules", "admissiblePaths"} | {
    path.partition("/")[0] for path in (*_LINK, *_DEMAND, *_POINT)
}


def xml_sections(source: NetworkFile) -> tuple[dict[str, list[Line]], bool]:
    """The lines of each section, and whether the coordinates are declared to be pixels."""
    root = read_xml(source)
    if root.tag != "network" or not root.find("networkStructure"):
        raise source.error(
            root.line, f"this XML, <{root.tag:.40}>, is not an SNDlib network, the only kind read"
        )

    def values(element: Element, fields: dict[str, None] | dict[str, str | None]) -> list[str]:
        words = []
        for path, default in fields.items():
            found = element.find(path)
            if len(found) > 1 or not (word := found[0].text if found else default):
                raise source.error(element.line, f"this <{element.tag}> needs one <{path}>")
            words.append(word)
        return words

    def line(element: Element, words: list[str]) -> Line:
        if not (name := element.attributes.get("id", "").strip()):
            raise source.error(element.line, f"this <{element.tag}> has no id")
        return Line(element.line, [name, *words])

    def modules(link: Element) -> list[str]:
        offered = link.find("additionalModules/addModule")
        return [word for module in offered for word in values(module, _MODULE)]

    paths = "networkStructure/nodes", "networkStructure/links", "demands"
    for path in paths:
        if not (groups := root.find(path)):
            raise source.error(None, f"the element <{path}> is missing")
        for child in (child for group in groups for child in group.children):
            if not path.endswith(f"{child.tag}s"):
                raise source.error(child.line, f"<{child.tag:.40}> does not belong in <{path}>")
    nodes, links, demands = ([e for group in root.find(p) for e in group.children] for p in paths)
    tags = {child.tag for element in (*nodes, *links, *demands) for child in element.children}
    if tags - _KNOWN:
        source.note(f"ignored elements: {some(sorted(tags - _KNOWN))}")
    sections = {
        "NODES": [line(v, values(v, _POINT) if v.find("coordinates") else []) for v in nodes],
        "LINKS": [line(link, values(link, _LINK) + modules(link)) for link in links],
        "DEMANDS": [line(demand, values(demand, _DEMAND)) for demand in demands],
        "ADMISSIBLE_PATHS": [
            line(demand, []) for demand in demands if demand.find("admissiblePaths/admissiblePath")
        ],
    }
    return sections, root.find(paths[0])[0].attributes.get("coordinatesType") == "pixel"
