# The workers of logical replication keep a subscriber's indexes.
use strict;
use warnings;

use PostgreSQL::Test::Cluster;
use Test::More;
use Things;

my ($publisher, $subscriber) = map { PostgreSQL::Test::Cluster->new($_) } qw(publisher subscriber);
$publisher->init(allows_streaming => 'logical');
$subscriber->init;
for my $node ($publisher, $subscriber)
{
	$node->start;
	$node->safe_psql('postgres', 'CREATE EXTENSION omnihist');
	load_things($node, 'postgres');
}

sub check_subscriber
{
	my ($name) = @_;
	my $digest = q{SELECT count(*), md5(string_agg(t::text, '' ORDER BY t::text)) FROM things t};

	$publisher->wait_for_catchup('copy');
	is($subscriber->safe_psql('postgres', $digest),
		$publisher->safe_psql('postgres', $digest), "$name: the same rows");
	check_things($subscriber, 'postgres', "$name: exact answers");
	return;
}

my $connection = $publisher->connstr . ' dbname=postgres';
$publisher->safe_psql('postgres', 'CREATE PUBLICATION things FOR TABLE things');
$subscriber->safe_psql('postgres',
	"TRUNCATE things; CREATE SUBSCRIPTION copy CONNECTION '$connection' PUBLICATION things");
$subscriber->wait_for_subscription_sync($publisher, 'copy');
check_subscriber('the first copy');

change_things($publisher, 'postgres');
check_subscriber('inserts, updates and deletes');

$publisher->safe_psql('postgres', 'TRUNCATE things; SELECT add_things(1, 100)');
check_subscriber('TRUNCATE');

# Without a key, PostgreSQL 16 and later look for any index by which to find the changed row.
for my $node ($publisher, $subscriber)
{
	$node->safe_psql(
		'postgres', q{
		CREATE TABLE words (word text, uses integer);
		ALTER TABLE words REPLICA IDENTITY FULL;
		CREATE INDEX ON words USING omnihist (word text_edit_ops, uses);
		INSERT INTO words VALUES ('one', 1), ('two', 2), ('three', 3)});
}
$publisher->safe_psql('postgres', 'ALTER PUBLICATION things ADD TABLE words');
$subscriber->safe_psql('postgres',
	'ALTER SUBSCRIPTION copy REFRESH PUBLICATION WITH (copy_data = false)');
$publisher->safe_psql('postgres',
	"DELETE FROM words WHERE uses = 1; UPDATE words SET word = 'once' WHERE uses = 3");
$publisher->wait_for_catchup('copy');
is( $subscriber->safe_psql(
		'postgres', "SET enable_seqscan = off; SELECT word FROM words ORDER BY word <~> 'one'"),
	"once\ntwo",
	'a table without a key');

done_testing();
