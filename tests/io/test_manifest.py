import openpyxl
import pytest

from vitamon.errors import VitamonError
from vitamon.io.manifest import read_manifest


def read(tmp_path, content, encoding="utf-8"):
    (tmp_path / "study.csv").write_bytes(content.encode(encoding))
    warnings = []
    return read_manifest(tmp_path / "study.csv", warnings), warnings


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_spreadsheets_manifest(tmp_path, encoding):
    text = (
        "Étude 1;;;\r\n\r\nReference;Offset_S;SUBJECT;Input;\r\ne.csv;-1,5;007;vidéo\\a.mp4;\r\nf.csv;Auto;7;b.mp4;\r\n"
    )
    (first, second), _ = read(tmp_path, text, encoding)
    assert (first.subject, first.offset_s, first.input) == ("007", -1.5, tmp_path / "vidéo" / "a.mp4")
    assert (second.subject, second.offset_s, second.reference) == ("7", None, tmp_path / "f.csv")


def test_xlsx_keeps_leading_zeros(tmp_path):
    book = openpyxl.Workbook()
    for row in (["subject", "input", "reference"], ["007", "a.mp4", "a.csv"], [8, "b.mp4", "b.csv"]):
        book.active.append(row)
    book.active["A3"].number_format = "000"
    book.save(tmp_path / "study.xlsx")
    assert [row.subject for row in read_manifest(tmp_path / "study.xlsx", [])] == ["007", "008"]


def test_the_code_page_is_the_one_that_spells_the_files(tmp_path):
    (tmp_path / "Юлия.mp4").touch()
    (row,), warnings = read(tmp_path, "subject,input,reference\nЮлия,Юлия.mp4,e.csv\n", "cp1251")
    assert row.subject == "Юлия"
    assert "cp1251" in warnings[0]


def test_nothing_is_dropped_silently(tmp_path):
    rows, warnings = read(tmp_path, "subject,input,reference,ofset_s\na,a.mp4,a.csv,1\n#b,b.mp4,b.csv\nc,a.mp4,c.csv\n")
    assert [bool(row.excluded) for row in rows] == [False, True]
    assert "did you mean 'offset_s'" in warnings[0]
    assert "line 3" in warnings[1]


@pytest.mark.parametrize(
    ("rest", "cause"),
    [
        ("\na,,e.csv", "line 2: 'input' is empty"),
        (",fps\na,v.mp4,e.csv,fast", "fps 'fast' is not a number"),
        (",reference_kind\na,v.mp4,e.csv,eeg", "not one of ecg"),
        (",schema\na,v.mp4,e.csv,2", "newer vitamon"),
        ("\na,http://127.0.0.1:9/v.mp4,e.csv", "network address"),
        ("\n", "no rows"),
    ],
)
def test_bad_manifests(tmp_path, rest, cause):
    with pytest.raises(VitamonError, match=cause):
        read(tmp_path, "subject,input,reference" + rest)


def test_a_missing_column_is_named(tmp_path):
    with pytest.raises(VitamonError, match="no column 'reference'"):
        read(tmp_path, "subject,input\na,v.mp4\n")
