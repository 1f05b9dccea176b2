"""Entries written as banks write them. An entry is its date and its amount in cents."""

import gzip
import io
import zipfile
from itertools import accumulate, groupby

OPENING = 500_000


def plain(cents, mark="."):
    return f"{abs(cents) // 100}{mark}{abs(cents) % 100:02}"


def signed(cents, mark="."):
    return "-" * (cents < 0) + plain(cents, mark)


def _with_balances(entries):
    return zip(entries, list(accumulate((x for _, x in entries), initial=OPENING))[1:], strict=True)


def _closing(entries):
    return OPENING + sum(cents for _, cents in entries)


def camt(entries, account="DE01", currency="EUR"):
    def amount(cents):
        mark = "DBIT" if cents < 0 else "CRDT"
        return f'<Amt Ccy="{currency}">{plain(cents)}</Amt><CdtDbtInd>{mark}</CdtDbtInd>'

    ends = [("OPBD", OPENING, entries[0][0]), ("CLBD", _closing(entries), entries[-1][0])]
    return "".join(
        [
            '<?xml version="1.0"?>',
            '<Document xmlns="urn:iso:std:iso:20022:tech:xsd:camt.053.001.02">',
            f"<BkToCstmrStmt><Stmt><Acct><Id><IBAN>{account}</IBAN></Id></Acct>",
            *(
                f"<Bal><Tp><CdOrPrtry><Cd>{code}</Cd></CdOrPrtry></Tp>{amount(x)}"
                f"<Dt><Dt>{day}</Dt></Dt></Bal>"
                for code, x, day in ends
            ),
            *(
                f"<Ntry>{amount(x)}<Sts>BOOK</Sts><BookgDt><Dt>{day}</Dt></BookgDt></Ntry>"
                for day, x in entries
            ),
            "</Stmt></BkToCstmrStmt></Document>",
        ]
    )


def mt940(entries):
    def balance(tag, day, cents):
        return f":{tag}:{'CD'[cents < 0]}{day:%y%m%d}EUR{plain(cents, ',')}"

    lines = [":20:1", ":25:DE01", ":28C:1", balance("60F", entries[0][0], OPENING)]
    for day, x in entries:
        lines += [f":61:{day:%y%m%d%m%d}{'CD'[x < 0]}{plain(x, ',')}NTRFNONREF", ":86:Rent"]
    return "\r\n".join([*lines, balance("62F", entries[-1][0], _closing(entries))])


def bai2(entries):
    lines = ["01,BANK,US,240101,0600,1,,,2/"]
    for day, own in groupby(_with_balances(entries), lambda each: each[0][0]):
        own = list(own)
        lines += [f"02,US,BANK,1,{day:%y%m%d},,USD,2/", f"03,1,USD,015,{own[-1][1]},,/"]
        lines += [f"16,{475 if x < 0 else 165},{abs(x)},Z,,,Rent" for (_, x), _ in own]
        lines += ["49,0,0/", "98,0,1,0/"]
    return "\n".join([*lines, "99,0,0,0/"])


def ofx(entries):
    listed = "".join(
        f"<STMTTRN><TRNTYPE>OTHER<DTPOSTED>{day:%Y%m%d}233000[-8:PST]<TRNAMT>{signed(x)}"
        f"<FITID>{i}</STMTTRN>\n"
        for i, (day, x) in enumerate(entries)
    )
    ledger = f"<BALAMT>{signed(_closing(entries))}<DTASOF>{entries[-1][0]:%Y%m%d}"
    return (
        "OFXHEADER:100\n\n<OFX><STMTRS><CURDEF>USD<BANKACCTFROM><ACCTID>1</BANKACCTFROM>"
        f"<BANKTRANLIST>{listed}</BANKTRANLIST><LEDGERBAL>{ledger}</LEDGERBAL></STMTRS></OFX>"
    )


def two_columns(entries):
    rows = [
        f"{day},Payee {i},{plain(x) * (x < 0)},{plain(x) * (x > 0)},{signed(balance)}"
        for i, ((day, x), balance) in enumerate(_with_balances(entries))
    ]
    return "\n".join(["Date,Details,Paid out,Paid in,Balance", *rows[::-1]])


def sign_column(entries):
    rows = [
        f"{day:%d.%m.%Y};Kunde {i};{plain(x, ',')};{'HS'[x < 0]};{signed(balance, ',')}"
        for i, ((day, x), balance) in enumerate(_with_balances(entries))
    ]
    return "\n".join(["Konto:;1", "", "Buchungstag;Name;Umsatz;Soll/Haben;Saldo", *rows])


def suffix(entries):
    rows = [
        f"{day:%d-%b-%Y}\tPayee {i}\t{plain(x)} {'Dr' if x < 0 else 'Cr'}\t{signed(balance)}"
        for i, ((day, x), balance) in enumerate(_with_balances(entries))
    ]
    return "\n".join(["Date\tNarration\tAmount\tBalance", *rows])


def zipped(**members):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


STATEMENTS = {
    each.__name__: lambda x, write=each: write(x).encode() for each in (camt, mt940, bai2, ofx)
}
STATEMENTS["zip"] = lambda x: zipped(a=camt(x), again=camt(x))
STATEMENTS["gzip"] = lambda x: gzip.compress(mt940(x).encode())
TABLES = {
    each.__name__: lambda x, write=each: write(x).encode()
    for each in (two_columns, sign_column, suffix)
}
