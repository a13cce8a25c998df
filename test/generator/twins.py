"""Two databases with the same rows, of which one has omnihist indexes, and how they may differ."""

import re
import time
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, field

import psycopg
from psycopg import pq

import schema

SESSION = """LOAD 'omnihist'; LOAD 'auto_explain';
SET auto_explain.log_level = notice; SET auto_explain.log_verbose = on;
SET auto_explain.log_nested_statements = on;
SET jit = off; SET max_parallel_workers_per_gather = 0; SET timezone = 'UTC';
SET synchronize_seqscans = off; SET statement_timeout = '60s'"""
EXPLAINABLE = ("SELECT", "WITH", "(", "UPDATE", "DELETE", "INSERT", "MERGE", "EXECUTE", "DECLARE")
CURSOR_COMMANDS = ("FETCH", "MOVE", "CLOSE")
FAILED_CASTS = ("22P02", "22003")
INNER_JOIN = re.compile(r"(?<=[a-z]) JOIN ")
EXISTS = re.compile(r"EXISTS \(SELECT t\.id, .*? AS d (FROM .*? WHERE)")
EXPECTED_ERRORS = ("21", "22", "42704")  # too many rows, bad data, and an unknown setting
CUT = re.compile(r"\[\[(.*?)\]\]")

# Which rows a condition is tried on depends on the plan, with any index or none.
OTHER_PLANS = [
    ["indexscan", "bitmapscan", "nestloop"],
    ["indexscan", "bitmapscan", "hashjoin", "mergejoin"],
    ["indexscan", "bitmapscan", "hashjoin", "nestloop"],
]


class Crash(Exception):
    pass


@dataclass
class Outcome:
    """The rows of each statement that ended well, and the error of the one that did not."""
    results: list = field(default_factory=list)
    sqlstate: str = ""
    message: str = ""
    source: str = ""
    notices: list = field(default_factory=list)

    def leak(self):
        return next((notice for notice in self.notices if notice.endswith("a hidden row")), None)


@dataclass
class Verdict:
    difference: str | None = None  # the same words for all differences of a kind
    detail: str = ""
    answered: bool = False
    plans: str = ""


def rows_of(result):
    """Zero and minus zero are a tie, so they must compare equal."""
    columns = range(result.nfields)
    for row in range(result.ntuples):
        values = [result.get_value(row, column) for column in columns]
        yield tuple([b"0" if value == b"-0" else value for value in values])


class Database:
    def __init__(self, name):
        self.name = name
        self.notices = []
        self.connect()

    def connect(self):
        self.connection = psycopg.connect(dbname=self.name, autocommit=True, prepare_threshold=None)
        self.connection.add_notice_handler(
            lambda notice: self.notices.append(f"{notice.severity}: {notice.message_primary}"))
        self.connection.execute(SESSION)

    def run(self, statements, gather=list):
        """Runs the statements in a transaction that is rolled back, in one round trip."""
        outcome = Outcome()
        self.notices = outcome.notices
        server = self.connection.pgconn
        end = "ROLLBACK; DEALLOCATE ALL"
        server.send_query("; ".join(["BEGIN", *statements, end]).encode())
        while result := server.get_result():
            if result.status == pq.ExecStatus.TUPLES_OK:
                outcome.results.append(gather(rows_of(result)))
            elif result.status == pq.ExecStatus.FATAL_ERROR:
                if not (sqlstate := result.error_field(pq.DiagnosticField.SQLSTATE)):
                    raise Crash(pq.error_message(result))
                outcome.sqlstate = sqlstate.decode()
                outcome.message = result.error_field(pq.DiagnosticField.MESSAGE_PRIMARY).decode()
                outcome.source = result.error_field(pq.DiagnosticField.SOURCE_FILE).decode()
        if outcome.sqlstate:
            server.exec_(end.encode())
        return outcome


def as_written(case):
    return [CUT.sub(r"\1", statement) for statement in case.statements]


def explained(statements, options):
    return [f"EXPLAIN ({options}) {statement}" if statement.startswith(EXPLAINABLE) else statement
            for statement in statements if not statement.startswith(CURSOR_COMMANDS)]


def prefix_with(rows, everything):
    """Returns the shortest prefix of everything that has all the rows, or None."""
    missing, prefix = Counter(rows), []
    for row in everything:
        prefix.append(row)
        if row in missing:
            missing -= Counter([row])
            if not missing:
                return prefix
    return None


def is_subsequence(part, whole):
    remaining = iter(whole)
    return all(item in remaining for item in part)


def error_kind(outcome):
    return outcome.sqlstate + " " + re.sub(r'"[^"]*"|-?\b\d[\w.]*', "_", outcome.message)


def show(rows):
    return " ".join("(" + ",".join("" if value is None else value.decode() for value in row) + ")"
                    for row in rows[:12]) + f" [{len(rows)} rows]"


class Twins:
    NAMES = ("generator_indexed", "generator_plain")

    def __init__(self, seed):
        self.seed = seed
        drop_databases()
        with psycopg.connect(autocommit=True) as connection:
            for name in self.NAMES:
                connection.execute(f"CREATE DATABASE {name}")
                with psycopg.connect(dbname=name) as new:
                    new.execute(schema.common_sql(seed))
        self.indexed, self.plain = map(Database, self.NAMES)
        self.has_pgvector = self.ask("SELECT to_regtype('vector') IS NOT NULL")
        self.tables = [table for table in schema.TABLES
                       if self.has_pgvector or not table.needs_pgvector]
        for table in self.tables:
            for database in (self.indexed, self.plain):
                for statement in table.statements(database is self.indexed):
                    database.connection.execute(statement)
            table.find_centres(self.plain.connection)
        self.index_names = re.compile(self.ask("""
            SELECT string_agg(relname, '|') FROM pg_class c JOIN pg_am a ON a.oid = relam
            WHERE amname = 'omnihist'"""))

    def recover(self):
        """Waits for the server to restart after a crash, which ends every connection."""
        for _ in range(120):
            time.sleep(0.5)
            with suppress(psycopg.OperationalError):
                self.indexed.connect()
                self.plain.connect()
                return
        raise Crash("the server did not restart")

    def ask(self, query):
        """Returns the value that the last statement selects."""
        cursor = self.indexed.connection.execute(query)
        while cursor.nextset():
            pass
        return cursor.fetchone()[0]

    def close(self):
        self.indexed.connection.close()
        self.plain.connection.close()

    def judge(self, case, explain_options):
        statements = as_written(case)
        want = self.plain.run(statements)
        if "nested" in case.flags:
            # Only auto_explain can show the plans inside a function.
            got = plans = self.indexed.run(["SET LOCAL auto_explain.log_min_duration = 0",
                                            *statements])
            text = plans.notices
        else:
            got = self.indexed.run(statements)
            plans = self.indexed.run(explained(statements, explain_options))
            text = [row[0].decode() for rows in plans.results for row in rows]
        verdict = Verdict(answered=not want.sqlstate, plans="\n".join(text))
        verdict.difference, verdict.detail = (
            self.fault_of_form(want) or self.fault_of_run(case, got, want, "")
            or self.fault_of_run(case, plans, want, "under EXPLAIN, ")
            or self.fault_of_rows(case, got, want) or (None, ""))
        return verdict

    @staticmethod
    def fault_of_form(want):
        """A form is at fault if it is not valid SQL, or leaks without any index of ours."""
        if want.sqlstate and not (want.sqlstate.startswith(EXPECTED_ERRORS) or
                                  want.message.startswith("new row violates row-level security")):
            return "without the index, " + error_kind(want), want.message
        if want.leak():
            return "without the index, " + want.leak(), ""
        return None

    def fault_of_run(self, case, got, want, when):
        for notice in got.notices:
            if notice.startswith("WARNING"):
                return when + re.sub(r"\d+", "_", notice), notice
        if got.sqlstate.startswith("XX") or (
                got.sqlstate and not want.sqlstate and not self.can_fail(case, got.sqlstate)):
            return f"{when}only with the index, {error_kind(got)}", got.message
        return None

    def can_fail(self, case, sqlstate):
        """Tells whether one of PostgreSQL's own plans meets the same kind of error.

        A plan may test a table's conditions before a join that rejects the row, and under EXISTS
        it may come to the rows in any order. No setting forces that. So we also try outer joins
        and count all rows, wherever the error can only be that of a condition."""
        def of_all_rows(statement):
            if sqlstate in FAILED_CASTS:
                statement = INNER_JOIN.sub(" LEFT JOIN ", statement)
            return EXISTS.sub(lambda found: "EXISTS (SELECT count(*) " +
                              INNER_JOIN.sub(" LEFT JOIN ", found[1]), statement)

        statements = [statement for statement in as_written(case)
                      if not statement.startswith("SET LOCAL enable_")]
        variants = [[f"SET LOCAL enable_{node} = off" for node in nodes] + statements
                    for nodes in OTHER_PLANS]
        variants.append([of_all_rows(statement) for statement in statements])
        alike = FAILED_CASTS if sqlstate in FAILED_CASTS else (sqlstate,)
        return any(self.plain.run(variant).sqlstate in alike for variant in variants)

    def fault_of_rows(self, case, got, want):
        arrange = list if "ordered" in case.flags else Counter
        uncut = None
        fetches = any(statement.startswith("FETCH") for statement in case.statements)
        kind = "other rows from a cursor" if fetches else "other rows"
        for number, (ours, theirs) in enumerate(zip(got.results, want.results)):
            if ours == theirs or arrange(ours) == arrange(theirs):
                continue
            detail = f"result {number + 1}\n  with:    {show(ours)}\n  without: {show(theirs)}"
            approximate = "approximate" in case.flags
            distances = [d for _, d in ours]
            if (not any(map(CUT.search, case.statements)) or len(ours) != len(theirs) or
                    not approximate and arrange(distances) != arrange(d for _, d in theirs)):
                return kind, detail
            uncut = uncut or self.plain.run([CUT.sub("", part) for part in case.statements], iter)
            if number >= len(uncut.results):
                return None  # A row beyond the LIMIT raises an error, so the tie cannot be listed.
            if not (prefix := prefix_with(ours, uncut.results[number])):
                return kind, detail
            if approximate and not is_subsequence(distances, (d for _, d in prefix)):
                return "rows out of order", detail
        return None

    def script(self, case):
        """Returns SQL that runs the case in an empty database, with the index and then without."""
        run = ["BEGIN", *as_written(case), "ROLLBACK", "DEALLOCATE ALL"]
        return schema.common_sql(self.seed) + "".join(f"{statement};\n" for statement in [
            *case.table.statements(True), SESSION,
            "BEGIN", *explained(as_written(case), "VERBOSE"), "ROLLBACK", "DEALLOCATE ALL",
            *run, f"DROP INDEX {case.table.name}_omni", *run])


def drop_databases():
    with psycopg.connect(autocommit=True) as connection:
        for name in Twins.NAMES:
            connection.execute(f"DROP DATABASE IF EXISTS {name} WITH (FORCE)")
        for role, in connection.execute("SELECT rolname FROM pg_roles WHERE rolname ~ '^gen_'"):
            connection.execute(f"DROP ROLE {role}")
