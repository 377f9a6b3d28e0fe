"""Formats that are not read, so that a refusal can name them."""

import re

_EXPORT = "export its arcs and demands as CSV tables"
_NETWORKX = "load it with networkx and pass it to flow.from_networkx"
_SAVE = "save it as .xlsx or CSV"
_SOLVE = "use sparseqp solve"

# What the bytes of a file start with, what it is, and what to do.
_BINARY = (
    (rb"\xd0\xcf\x11\xe0", "an Excel 97 workbook, or one with a password", _SAVE),
    (rb"PK\x03\x04.{26}mimetypeapplication/vnd\.oasis", "an OpenDocument file", _SAVE),
    (rb"PK\x03\x04.*xl/workbook\.bin", "a binary Excel workbook", _SAVE),
    (rb"PK\x03\x04.*xl/workbook", "an Excel workbook", "its format is csv, as for all tables"),
    (rb"PK\x03\x04", "a zip archive", "unpack it first"),
    (rb"\x89HDF", "an HDF5 or OMX file", _EXPORT),
    (rb"SQLite format 3", "an SQLite database or GeoPackage", _EXPORT),
    (rb"PAR1\x15", "a Parquet file", "load it with pandas and pass the frame to flow.read"),
    (rb"\0\0\x27\x0a", "a shapefile", _EXPORT),
    (rb".{6}OSMHeader", "an OpenStreetMap extract", "convert it to GMNS tables"),
    (rb"%PDF-", "a PDF document", _EXPORT),
    (rb"MATLAB \d", "a MATLAB file", f"for a QP, {_SOLVE}"),
)
# The same for the first lines of a text.
_TEXT = (
    (r"<graphml\b", "a GraphML file", _NETWORKX),
    (r"<gexf\b", "a GEXF file", _NETWORKX),
    (r"<osm\b", "an OpenStreetMap file", "convert it to GMNS tables"),
    (r"<!DOCTYPE network .*matsim|<link [^>]*freespeed", "a MATSim network", _EXPORT),
    (r"<net\s", "a SUMO network", _EXPORT),
    (r"<Workbook\b", "an Excel 2003 XML workbook", _SAVE),
    (r"<html\b", "a web page", "if it is a download, fetch the raw file"),
    (r'\A\s*[\[{].*"FeatureCollection"', "a GeoJSON file", _EXPORT),
    (r'\A\s*(\{\s*"|\[\s*[\[{])', "a JSON file", _EXPORT),
    (r"^graph\s*\[", "a GML file", _NETWORKX),
    (r"^(strict )?(di)?graph\b[^\n,;]*\{", "a Graphviz file", _NETWORKX),
    (r"^\*vertices\b", "a Pajek file", _NETWORKX),
    (r"\A\$VISION", "a Visum network", _EXPORT),
    (r"^t (nodes|links|matrices)\b", "an Emme file", _EXPORT),
    (r"\A\?SNDlib[^\n]*type: *(model|solution)", "an SNDlib model or solution", "name the network"),
    (r"^ROWS\n[NELG] ", "an MPS file", _SOLVE),
    (r"^(minimize|maximize|min|max)\b.*^(subject to|s\.t\.|st)$", "an LP file", _SOLVE),
)


def binary_refusal(data: bytes) -> str:
    """Why these bytes are not read; empty if their kind is unknown."""
    return next((_said(*rest) for mark, *rest in _BINARY if re.match(mark, data, re.S)), "")


def text_refusal(start: str) -> str:
    flags = re.I | re.M | re.S
    return next((_said(*rest) for mark, *rest in _TEXT if re.search(mark, start, flags)), "")


def _said(kind: str, advice: str) -> str:
    return f"this is {kind}, which is not read as a network; {advice}"
