import io
import zipfile

import pypdf
from pypdf.generic import ContentStream, DictionaryObject, NameObject


def pdf(*pages, password=None):
    def named(**values):
        return DictionaryObject({NameObject(f"/{key}"): value for key, value in values.items()})

    writer = pypdf.PdfWriter()
    font = named(Type=NameObject("/Font"), Subtype=NameObject("/Type1"), BaseFont=NameObject("/Helvetica"))
    for lines in pages:
        page, drawing = writer.add_blank_page(600, 800), ContentStream(None, writer)
        drawing.set_data(f"BT /F 10 Tf 12 TL 50 750 Td {' '.join(f'({line}) Tj T*' for line in lines)} ET".encode())
        page[NameObject("/Resources")] = named(Font=named(F=font))
        page.replace_contents(drawing)
    if password is not None:
        writer.encrypt(password, "owner")
    writer.write(saved := io.BytesIO())
    return saved.getvalue()


LINES = [
    "Ferry returns to Bergen",
    "The quay was opened on Monday by the minister Kari",
    "Holm, who praised the ferry and its new har-",
]


def test_a_pdfs_lines_become_paragraphs(read):
    found = read(pdf(LINES, [], ["bour.", "Rain fell."], password=""))
    story = "The quay was opened on Monday by the minister Kari Holm, who praised the ferry and its new harbour."
    assert found.texts == [f"Ferry returns to Bergen\n\n{story}\n\nRain fell."]
    assert found.counts.warnings() == ["pages with no text, such as scans, were left out (1 record)"]


def test_a_pdf_that_cannot_be_read_says_why(read):
    assert "OCR" in read(pdf([])).counts.fault
    assert "encrypted" in read(pdf(LINES, password="secret")).counts.fault


def test_text_boxes_and_moved_text_come_once(read):
    def run(text):
        return f"<w:r><w:t>{text}</w:t></w:r>"

    def either(choice, fallback):
        branches = f"<mc:Choice>{choice}</mc:Choice><mc:Fallback>{fallback}</mc:Fallback>"
        return f"<mc:AlternateContent>{branches}</mc:AlternateContent>"

    box = f"<w:txbxContent><w:p>{run('Said Bo')}</w:p></w:txbxContent>"
    moved = f"<w:moveFrom>{run(' today')}</w:moveFrom><w:moveTo>{run(' today')}</w:moveTo>"
    first = f"{run('Ana flew')}<w:r>{either(box, box)}</w:r>{either('<w:r/>', run(' ✈'))}{moved}"
    body = f"<w:p>{first}</w:p><w:p>{run('End')}</w:p>"
    with zipfile.ZipFile(saved := io.BytesIO(), "w") as package:
        package.writestr("word/document.xml", f"<w:document><w:body>{body}</w:body></w:document>")
    assert read(saved.getvalue()).texts == ["Ana flew ✈ today\n\nSaid Bo\n\nEnd"]
