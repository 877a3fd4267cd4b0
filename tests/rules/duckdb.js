// Stands in for `duckdb -c SQL`, on the same engine from npm. It fetches no extension.
import { DuckDBInstance } from "@duckdb/node-api";

const instance = await DuckDBInstance.create(":memory:", { autoinstall_known_extensions: "false", threads: "1" });
await (await instance.connect()).run(process.argv[3]);
