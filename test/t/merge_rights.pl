# A merge works on everybody's rows.  It runs as the owner, and shows the client none.
use strict;
use warnings;

use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use Test::More;
use WriteTests;

my $node = start_primary('omnihist.max_merge_workers = 0');

sql(
	$node, q{
	CREATE ROLE keeper;
	CREATE ROLE tenant;
	CREATE FUNCTION loud(a text, b text) RETURNS float8 LANGUAGE plpgsql IMMUTABLE STRICT AS $$
	BEGIN
		IF a LIKE 'theirs%' OR b LIKE 'theirs%' THEN
			CASE current_setting('test.noise')
				WHEN 'notice' THEN RAISE NOTICE '% and %', a, b;
				WHEN 'info' THEN RAISE INFO '% and %', a, b;
				WHEN 'error' THEN RAISE '% and %', a, b;
				WHEN 'cancel' THEN
					EXECUTE format('SELECT pg_sleep(9), %L, %L FROM public.cancel()', a, b);
				ELSE NULL;
			END CASE;
		END IF;
		IF current_setting('test.noise') = 'failure' THEN
			RAISE 'theirs, as % on %', current_user, current_setting('search_path');
		END IF;
		RETURN abs(length(a) - length(b));
	END $$;
	CREATE FUNCTION cancel() RETURNS boolean LANGUAGE sql SECURITY DEFINER
		RETURN pg_cancel_backend(pg_backend_pid());
	CREATE OPERATOR <!!> (LEFTARG = text, RIGHTARG = text, FUNCTION = loud);
	CREATE OPERATOR CLASS loud_ops FOR TYPE text USING omnihist AS
		OPERATOR 1 <!!> FOR ORDER BY float_ops, FUNCTION 1 loud(text, text);

	CREATE TABLE items (tenant integer, v text);
	CREATE INDEX items_index ON items USING omnihist (v loud_ops);
	ALTER TABLE items OWNER TO keeper, ENABLE ROW LEVEL SECURITY;
	CREATE POLICY own ON items USING (tenant = 1);
	GRANT INSERT, SELECT ON items TO tenant;
	CREATE PROCEDURE fill() LANGUAGE sql AS
		$$ INSERT INTO public.items SELECT 1, repeat('m', 3000 + i) FROM generate_series(1, 90) i $$;
	CREATE PROCEDURE fill_as_keeper() LANGUAGE sql SECURITY DEFINER AS $$ CALL public.fill() $$;
	ALTER PROCEDURE fill_as_keeper OWNER TO keeper});

# What the client hears when a role fills the tail that has another tenant's row.
sub heard
{
	my ($role, $noise, $procedure) = @_;

	return (
		$node->psql(
			'postgres', qq{
			TRUNCATE items;
			INSERT INTO items VALUES (2, 'theirs');
			SET test.noise = '$noise';
			SET client_min_messages = log;
			SET ROLE $role;
			CALL $procedure()}))[2];
}

like(heard('keeper', $_, 'fill'), qr/theirs/, "the owner hears a metric's $_") for qw(notice info failure cancel);

for my $procedure (qw(fill fill_as_keeper))
{
	for my $noise (qw(notice info error))
	{
		is(heard('tenant', $noise, $procedure), '', "a tenant hears no $noise through $procedure");
		is(sql($node, "SELECT runs FROM omnihist_info('items_index')"), 1, 'though the tail was merged');
	}
	is(heard('tenant', 'failure', $procedure), '', 'nor why a merge failed');
	is( sql($node, "SELECT last_failure_message FROM omnihist_info('items_index')"),
		'theirs, as keeper on pg_catalog, pg_temp',
		"which ran as the owner, and not on the tenant's search path");
	like(heard('tenant', 'cancel', $procedure),
		qr/\A[^\n]*canceling statement due to user request\z/, 'a cancel comes without its context');
}

# What a role hears when its VACUUM merges that tail.
sub heard_in_vacuum
{
	my ($role, $noise, $options) = @_;

	return (
		$node->psql(
			'postgres', qq{
			SET test.noise = 'none';
			TRUNCATE items;
			INSERT INTO items SELECT 2, 'theirs' || repeat('s', i % 50) FROM generate_series(1, 300) i;
			SET test.noise = '$noise';
			SET ROLE $role;
			VACUUM (${\ ($options // 'PARALLEL 0')}) items}))[2];
}

# The owner of a database may vacuum its tables without the right to read them.
sql($node, 'CREATE ROLE janitor; ALTER DATABASE postgres OWNER TO janitor');
like(heard_in_vacuum('keeper', $_), qr/theirs/, "in VACUUM, the owner hears a metric's $_") for qw(notice failure);
for my $noise (qw(notice info))
{
	is(heard_in_vacuum('janitor', $noise), '', "another role's VACUUM hears no $noise");
	is(sql($node, "SELECT runs FROM omnihist_info('items_index')"), 1, 'though it merged the tail');
}
my $no_reason = qr/\A[^\n]*WARNING:  could not reorganize index "items_index"\nDETAIL:  [^\n]*server's log\.\z/;
like(heard_in_vacuum('janitor', 'failure'), $no_reason, 'it learns that a merge failed, but not why');

# A parallel VACUUM has a worker merge, and reads the failure from the metapage.
sql(
	$node, q{
	CREATE INDEX items_tenant ON items (tenant);
	ALTER SYSTEM SET min_parallel_index_scan_size = 0;
	ALTER SYSTEM SET omnihist.max_merge_workers = 1;
	ALTER DATABASE postgres SET test.noise = 'failure'});
$node->restart;
like(heard_in_vacuum('keeper', 'failure', 'PARALLEL 1'), qr/: theirs/, 'after a parallel VACUUM the owner hears why');
like(heard_in_vacuum('janitor', 'failure', 'PARALLEL 1'), $no_reason, 'and another role does not');

sql($node, 'ALTER SYSTEM SET omnihist.max_merge_workers = 0');
$node->restart;
sql($node, 'ALTER TABLE items FORCE ROW LEVEL SECURITY');
is(heard('keeper', 'notice', 'fill'), '', 'an owner under forced security hears nothing either');

done_testing();
