"""Writes TPC-H into a folder: a DuckDB file, and its rows as CSV, split into history and the last days. Prints its queries."""

import json
import sys
from pathlib import Path

import duckdb
import duckdb_extension_tpch

folder, scale, days = Path(sys.argv[1]), float(sys.argv[2]), int(sys.argv[3])
extension = next(Path(duckdb_extension_tpch.__file__).parent.rglob("tpch.duckdb_extension"))
database = duckdb.connect(folder / "tpch.duckdb")
database.load_extension(str(extension))
database.execute(f"call dbgen(sf = {scale})")

ORDER_KEYS = {"orders": "o_orderkey", "lineitem": "l_orderkey"}
database.execute(f"""
    create temp table late as
    from (select o_orderkey as key, o_orderdate - max(o_orderdate) over () + {days - 1} as day from orders) where day >= 0""")


def write(rows: str, part: str, table: str) -> None:
    (folder / part).mkdir(exist_ok=True)
    database.sql(rows).write_csv(str(folder / part / f"{table}.csv"))


columns = {}
for (table,) in database.sql("select table_name from duckdb_tables() where not temporary").fetchall():
    columns[table] = {name: kind for name, kind, *_ in database.sql(f"describe {table}").fetchall()}
    if table not in ORDER_KEYS:
        write(f"from {table}", "history", table)
        continue
    write(f"from {table} where {ORDER_KEYS[table]} not in (select key from late)", "history", table)
    for day in range(days):
        write(f"from {table} where {ORDER_KEYS[table]} in (select key from late where day = {day})", f"day{day}", table)

queries = {f"q{number:02}": sql.strip().rstrip(";") for number, sql in database.sql("from tpch_queries()").fetchall()}
print(json.dumps({"columns": columns, "queries": queries}))
