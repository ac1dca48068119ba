"""Writes this folder's workbooks with openpyxl and XlsxWriter: python3 tests/files/make.py, from the project's root."""
import datetime

import openpyxl
import xlsxwriter

ROWS = [
    ["dose", "code", "elapsed", "taken", "twice"],
    [1, "1.10", datetime.timedelta(hours=6), datetime.datetime(2024, 2, 29, 8, 30), "=A2*2"],
    [None, "1.1", datetime.timedelta(hours=30, seconds=1.5), datetime.datetime(2024, 3, 1, 8, 30), "=A2*2"],
]
FORMATS = {2: "[h]:mm:ss", 3: "h:mm"}

book = openpyxl.Workbook()
for row in ROWS:
    book.active.append(row)
for row in list(book.active.rows)[1:]:
    for column, shown in FORMATS.items():
        row[column].number_format = shown
book.active.merge_cells("A2:A3")
book.save("tests/files/openpyxl.xlsx")

with xlsxwriter.Workbook("tests/files/xlsxwriter.xlsx") as book:
    sheet = book.add_worksheet()
    sheet.merge_range("A2:A3", "", book.add_format())
    for i, row in enumerate(ROWS):
        for j, value in enumerate(row):
            sheet.write(i, j, value, book.add_format({"num_format": FORMATS.get(j, "General")}))
