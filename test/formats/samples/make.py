"""Writes the sample files with real writers. Run it in this folder.

It needs openpyxl, XlsxWriter, pyarrow and msoffcrypto-tool, and the commands soffice, zstd, bzip2, tar and gpg.
"""

import datetime as dt
import json
import random
import shutil
import subprocess
import tempfile
import uuid
from decimal import Decimal
from pathlib import Path

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import xlsxwriter
from msoffcrypto.format.ooxml import OOXMLFile

HEADER = ["Order", "Bin", "Placed", "Packed", "Opens", "Paid", "Price", "Twice"]
ORDERS = [
    [4006381333931, "12", dt.date(2031, 4, 3), dt.datetime(2031, 4, 5, 10, 30), dt.time(8, 15), True, 1.125],
    [4006381333932, "13", dt.date(2031, 4, 4), dt.datetime(2031, 4, 5), dt.time(9, 0, 30), False, 0.1 + 0.2],
    [4006381333933, "14", dt.date(1999, 12, 31), dt.datetime(2031, 4, 5, 23, 59, 59), dt.time(0, 0), True, 19.99],
]


def convert(source, extension, name):
    with tempfile.TemporaryDirectory() as folder:
        profile = f"-env:UserInstallation=file://{folder}/profile"
        subprocess.run(["soffice", profile, "--headless", "--convert-to", extension, "--outdir", folder, source], check=True)
        shutil.move(Path(folder, source).with_suffix(f".{extension}"), name)


def workbooks():
    book = openpyxl.Workbook()
    sheet = book.active
    sheet.title = "Orders"
    for row in [["Orders of the week"], [], HEADER]:
        sheet.append(row)
    for number, row in enumerate(ORDERS, 4):
        sheet.append([*row, f"=G{number}*2"])
        sheet.cell(number, 7).number_format = '#,##0.0 "days"'
    sheet.append(["Total", None, None, None, None, None, "=SUM(G4:G6)", "=SUM(H4:H6)"])
    sheet.merge_cells("A1:H1")
    book.create_sheet("Empty")
    lookups = book.create_sheet("Lookups")
    lookups.sheet_state = "hidden"
    for row in [["code", "rate"], ["a", 1]]:
        lookups.append(row)
    book.save("openpyxl.xlsx")
    convert("openpyxl.xlsx", "xlsx", "libreoffice.xlsx")
    convert("openpyxl.xlsx", "xls", "libreoffice.xls")
    with open("openpyxl.xlsx", "rb") as plain, open("encrypted.xlsx", "wb") as locked:
        OOXMLFile(plain).encrypt("sample", locked)

    with xlsxwriter.Workbook("xlsxwriter-1904.xlsx", {"date_1904": True}) as book:
        sheet = book.add_worksheet("Orders")
        codes = {2: "dd/mm/yy", 3: "d mmm yyyy h:mm AM/PM", 4: "h:mm"}
        formats = {column: book.add_format({"num_format": code}) for column, code in codes.items()}
        sheet.write_row(1, 1, HEADER)
        for number, row in enumerate(ORDERS, 2):
            for column, value in enumerate(row):
                sheet.write(number, column + 1, value, formats.get(column))
            sheet.write_formula(number, 8, f"=H{number + 1}*2", None, row[6] * 2)
        sheet.write_rich_string(2, 2, "1", book.add_format({"bold": True}), "2")


def parquet():
    utc = dt.timezone.utc
    columns = {
        "id": pa.array([-(2**63), 9007199254740993, None], pa.int64()),
        "big": pa.array([2**64 - 1, 0, None], pa.uint64()),
        "small": pa.array([2**32 - 1, 0, None], pa.uint32()),
        "code": pa.array(["12", "13", None]),
        "note": pa.array(['a, "b"\nc', "東京", None]),
        "price": pa.array([Decimal("-0.050"), Decimal("1.250"), None], pa.decimal128(9, 3)),
        "exact": pa.array([Decimal("12345678901234567890.123456789012345678"), Decimal(-1), None], pa.decimal128(38, 18)),
        "ratio": pa.array([0.1, float("-inf"), None], pa.float32()),
        "weight": pa.array([1e-300, 2.0, None]),
        "paid": pa.array([True, False, None]),
        "day": pa.array([dt.date(2031, 4, 3), dt.date(1, 1, 1), None]),
        "opens": pa.array([dt.time(8, 15, 0, 120), dt.time(0, 0), None]),
        "packed": pa.array([dt.datetime(1969, 12, 31, 23, 59, 59, 999999), dt.datetime(2031, 4, 5), None]),
        "sent": pa.array([dt.datetime(2031, 4, 5, 10, 30, tzinfo=utc), None, None], pa.timestamp("ms", "Europe/Oslo")),
        "words": pa.array([b"plain", "é".encode(), None]),
        "bytes": pa.array([b"ab", b"\xff\x00", None]),
        "token": pa.array([uuid.UUID(int=255).bytes, None, None], pa.uuid()),
        "ship": pa.array([{"city": "Oslo", "at": {"floor": 2}}, {"city": None, "at": None}, None]),
        "tags": pa.array([["a", None], [], None]),
        "never": pa.array([None, None, None], pa.int32()),
    }
    table = pa.table(columns)
    small = {"store_schema": False, "write_statistics": False}
    for codec in ["none", "snappy", "gzip", "zstd", "lz4", "brotli"]:
        pq.write_table(table, f"{codec}.parquet", compression=codec, **small)
    encodings = {
        "id": "DELTA_BINARY_PACKED",
        "small": "DELTA_BINARY_PACKED",
        "code": "DELTA_BYTE_ARRAY",
        "note": "DELTA_LENGTH_BYTE_ARRAY",
        "weight": "BYTE_STREAM_SPLIT",
    }
    pq.write_table(
        table, "v2.parquet", data_page_version="2.0", use_dictionary=False, column_encoding=encodings,
        store_decimal_as_integer=True, write_page_checksum=True, row_group_size=2, **small,
    )
    nanos = pa.table({"at": pa.array([-1, 1_933_151_400_000_000_000], pa.timestamp("ns"))})
    pq.write_table(nanos, "nanos.parquet", **small)
    pq.write_table(nanos.slice(1), "int96.parquet", use_deprecated_int96_timestamps=True, **small)
    pq.write_table(table.select(["id", "code"]).slice(0, 0), "empty.parquet", **small)

    pick = random.Random(1)
    maybe = lambda make: None if pick.random() < 0.15 else make()
    some = lambda make: maybe(lambda: [make() for _ in range(pick.randrange(4))])
    number = lambda: maybe(lambda: pick.randrange(100))
    line = lambda: maybe(lambda: {"sku": maybe(lambda: pick.choice("abc")), "sizes": some(number)})
    rows = [
        {
            "grid": some(lambda: some(number)),
            "lines": some(line),
            "stock": maybe(lambda: {key: number() for key in pick.sample("xyz", pick.randrange(3))}),
        }
        for _ in range(60)
    ]
    numbers = pa.list_(pa.int32())
    schema = pa.schema({
        "grid": pa.list_(numbers),
        "lines": pa.list_(pa.struct({"sku": pa.string(), "sizes": numbers})),
        "stock": pa.map_(pa.string(), pa.int32()),
    })
    pq.write_table(
        pa.Table.from_pylist(rows, schema), "nested.parquet",
        compression="none", data_page_size=1, write_batch_size=16, row_group_size=45, **small,
    )
    Path("nested.jsonl").write_text("".join(json.dumps(row, separators=(",", ":")) + "\n" for row in rows))


def archives():
    text = ("id,name\n" + "".join(f"{n},Zoë {n % 7} {'x' * 90}\n" for n in range(1, 3001))).encode()
    pack = lambda *command: subprocess.run(command, input=text, stdout=subprocess.PIPE, check=True).stdout
    Path("rows.csv.zst").write_bytes(pack("zstd", "-19"))
    Path("rows.csv.bz2").write_bytes(pack("bzip2", "-1"))
    text = b"id\n1\n"
    with tempfile.TemporaryDirectory() as home:
        gpg = ["gpg", "--homedir", home, "--batch", "--pinentry-mode", "loopback", "--passphrase", "sample"]
        Path("passphrase.gpg").write_bytes(pack(*gpg, "--symmetric"))
        pack(*gpg, "--quick-generate-key", "sample", "default", "default")
        Path("recipient.gpg").write_bytes(pack(*gpg, "--encrypt", "--recipient", "sample"))
        subprocess.run(["gpgconf", "--homedir", home, "--kill", "gpg-agent"], check=True)


def durations():
    spans = [dt.timedelta(seconds=90), dt.timedelta(seconds=-1.5), None]
    table = pa.table({
        "name": pa.array(["a", "b", "c"]).dictionary_encode(),
        "s": pa.array([90, 0, None], pa.duration("s")),
        "inner": pa.array([{"n": 1, "ms": span} for span in spans], pa.struct({"n": pa.int64(), "ms": pa.duration("ms")})),
        "us": pa.array([[span] for span in spans], pa.list_(pa.duration("us"))),
        "ns": pa.array(spans, pa.duration("ns")),
        "ship": pa.nulls(3),
    })
    pq.write_table(table, "durations.parquet")


def encrypted():
    """The keys are made for these files, and protect nothing."""
    text = ("id,name\n" + "".join(f"{n},Zoë {n % 7}\n" for n in range(1, 3001))).encode()
    Path("pgp").mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as home:
        def gpg(name, *arguments, content=b"", passphrase=""):
            command = ["gpg", "--homedir", home, "--batch", "--pinentry-mode", "loopback", "--s2k-count", "65536"]
            output = subprocess.run([*command, "--passphrase", passphrase, *arguments], input=content, stdout=subprocess.PIPE, check=True)
            if name:
                Path("pgp", name).write_bytes(output.stdout)

        gpg(None, "--quick-generate-key", "old", "default", "default", "never")
        gpg(None, "--quick-generate-key", "new", "future-default", "default", "never", passphrase="sample")
        gpg("old.key", "--armor", "--export-secret-keys", "old")
        gpg("new.key", "--armor", "--export-secret-keys", "new", passphrase="sample")
        gpg("old.csv.gpg", "--encrypt", "--recipient", "old", content=text)
        gpg("new.csv.asc", "--armor", "--sign", "--local-user", "old", "--encrypt", "--recipient", "new", content=text)
        gpg("hidden.csv.gpg", "--encrypt", "--hidden-recipient", "new", "--compress-algo", "bzip2", content=text)
        gpg("stored.csv.gpg", "--encrypt", "--recipient", "new", "--compress-algo", "none", content=text)
        gpg("rows.tar.gz.pgp", "--encrypt", "--recipient", "new", content=Path("gnu.tar.gz").read_bytes())
        subprocess.run(["gpgconf", "--homedir", home, "--kill", "gpg-agent"], check=True)


def tars():
    with tempfile.TemporaryDirectory() as folder:
        deep = Path(folder, "d" * 60, "é" * 40)
        deep.mkdir(parents=True)
        (deep / "part-10.csv").write_text("name,id\nc,3\n")
        (deep / "part-2.csv").write_text("id,name\n1,a\n2,b\n")
        (deep / "._part-2.csv").write_text("\0\5")
        (deep / "SHA256SUMS").write_text("0 part-2.csv\n")
        for kind in ["gnu", "pax", "ustar"]:
            subprocess.run(["tar", f"--format={kind}", "--owner=0", "--group=0", "-czf", f"{kind}.tar.gz", "-C", folder, "."], check=True)


workbooks()
parquet()
archives()
durations()
tars()
encrypted()
