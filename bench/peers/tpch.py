"""Writes TPC-H into a folder: its rows as CSV, split into history and the last day, its queries, and a dbt project."""

import json
import sys
from pathlib import Path

import duckdb
import duckdb_extension_tpch

folder, scale = Path(sys.argv[1]), float(sys.argv[2])
extension = next(Path(duckdb_extension_tpch.__file__).parent.rglob("tpch.duckdb_extension"))
database = duckdb.connect(folder / "tpch.duckdb")
database.load_extension(str(extension))
database.execute(f"call dbgen(sf = {scale})")

last_day = "select o_orderkey from orders where o_orderdate = (select max(o_orderdate) from orders)"
is_new = {"orders": f"o_orderkey in ({last_day})", "lineitem": f"l_orderkey in ({last_day})"}
columns = {}
for part in ("history", "day", "dbt/models"):
    (folder / part).mkdir(parents=True)
for (table,) in database.sql("show tables").fetchall():
    columns[table] = {name: kind for name, kind, *_ in database.sql(f"describe {table}").fetchall()}
    database.sql(f"from {table} where not ({is_new.get(table, 'false')})").write_csv(str(folder / f"history/{table}.csv"))
    if table in is_new:
        database.sql(f"from {table} where {is_new[table]}").write_csv(str(folder / f"day/{table}.csv"))

queries = {f"q{number:02}": sql.strip().rstrip(";") for number, sql in database.sql("from tpch_queries()").fetchall()}
for name, sql in queries.items():
    (folder / f"dbt/models/{name}.sql").write_text(sql)
project = {"name": "tpch", "profile": "tpch", "models": {"+materialized": "table"}, "flags": {"send_anonymous_usage_stats": False}}
profile = {"target": "local", "outputs": {"local": {"type": "duckdb", "path": str(folder / "tpch.duckdb"), "threads": 2}}}
# JSON is YAML.
(folder / "dbt/dbt_project.yml").write_text(json.dumps(project))
(folder / "dbt/profiles.yml").write_text(json.dumps({"tpch": profile}))
print(json.dumps({"columns": columns, "queries": queries}))
