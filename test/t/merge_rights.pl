# An insert's merge works on everybody's rows.  It runs as the owner, and shows the client none.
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

sql($node, 'ALTER TABLE items FORCE ROW LEVEL SECURITY');
is(heard('keeper', 'notice', 'fill'), '', 'an owner under forced security hears nothing either');

done_testing();
