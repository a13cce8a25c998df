# Damages indexes, each on a table of its own.  omnihist_verify() must say where; other statements
# must fail cleanly or be right; REINDEX and DROP INDEX must work.
use strict;
use warnings;

use IndexFile;
use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use Test::More;

my $node = PostgreSQL::Test::Cluster->new('main');
$node->init(IndexFile::without_data_checksums($node));
$node->append_conf('postgresql.conf', "autovacuum = off\njit = off\nlog_statement = none");
$node->start;
plan skip_all => 'the offsets here are those of 8 kB pages on a little-endian machine'
  if $node->safe_psql('postgres', 'SHOW block_size') != 8192 || pack('S', 1) ne "\1\0";

$node->safe_psql('postgres', 'CREATE EXTENSION omnihist;' . slurp_file('test/pgtap/include/oracle.sql') . q{
	SELECT setseed(0.5);
	CREATE TABLE source AS
	SELECT n AS id, point(random(), random()) AS place, n % 500 AS price, 'label' || n % 7 AS label
	FROM generate_series(1, 1530) n;

	-- A run whose directory has two levels, and a tail.  The last third of the run is deleted.
	CREATE FUNCTION make_victim(name text) RETURNS text LANGUAGE plpgsql AS $$
	BEGIN
		EXECUTE format('
			CREATE TABLE %1$s AS SELECT * FROM source WHERE id <= 1500;
			CREATE INDEX %1$s_index ON %1$s USING omnihist (place, price, label)
				WITH (pivots = 2, buckets = 10, coordinates = 2, attribute_buckets = 8);
			INSERT INTO %1$s SELECT * FROM source WHERE id > 1500;
			DELETE FROM %1$s WHERE id BETWEEN 1001 AND 1500', name);
		RETURN pg_relation_filepath(name || '_index');
	END $$});

# For each step on a table, its output or else its error, with SQLSTATE and detail.
sub attempt
{
	my ($table, @steps) = @_;
	my %statements = (
		verify => "SELECT omnihist_verify('${table}_index')",
		verify_heap => "SELECT omnihist_verify('${table}_index', true)",
		info => "SELECT omnihist_info('${table}_index')",
		look => "SELECT count(*) FROM omnihist_buckets('${table}_index')
				 JOIN omnihist_rows('${table}_index') USING (part, bucket)",
		insert => "INSERT INTO $table TABLE source",
		vacuum => "VACUUM $table",
		reindex => "REINDEX INDEX ${table}_index",
		drop => "DROP INDEX ${table}_index",

		# Between them, these read every row, filter values and boxes.
		scan => qq{
			SELECT DISTINCT oracle(format(
				'SELECT id, place <-> %1\$L FROM $table WHERE %2\$s ORDER BY place <-> %1\$L',
				center, filter), k)
			FROM (VALUES ('(0.5,0.5)', 'true', NULL, 'on'), ('(0,0)', 'price < 100 AND price > 2', NULL, 'off'),
						 ('(0,1)', 'price < 100 AND price > 2', NULL, 'on'),
						 ('(0.9,0.2)', 'label = ''label3''', 20, 'on')) v (center, filter, k, lists)
			WHERE set_config('omnihist.enable_attribute_histograms', lists, true) = lists});
	my (undef, $out, $error) = $node->psql(
		'postgres',
		join('', "\\set VERBOSITY verbose\n", map { "$statements{$_};\n\\echo END\n\\warn END\n" } @steps),
		on_error_stop => 0);
	my @outs = $out =~ /(.*?) \s* ^END (?:\n|\z)/gmsx;
	my @errors = $error =~ /(.*?) \s* ^END (?:\n|\z)/gmsx;

	die "$table crashed the server: $error" if @outs != @steps;
	return map { $steps[$_] => $errors[$_] || $outs[$_] } 0 .. $#steps;
}

# These work on $_, as IndexFile::edit() provides it.
sub get { my ($offset, $type) = @_; return scalar unpack "x$offset $type", $_ }

sub put
{
	my ($offset, $type, $value) = @_;

	substr($_, $offset, length pack $type, $value) = pack $type, $value;
	return;
}
sub add { my ($offset, $type, $n) = @_; return put($offset, $type, get($offset, $type) + $n) }

# Where the lows (0), the highs (1) and the code sets (2) of the node at an offset are.
sub node_array
{
	my ($offset, $array) = @_;
	my $count = get($offset + 4, 'L');

	return $offset + 8 + 24 * $count + $array * 2 * 4 * (($count + 15) & ~15);
}

sub last_node
{
	my $offset = 0;

	while (1)
	{
		my $next = node_array($offset, 2) + 2 * 32 * get($offset + 4, 'L');

		return $offset if $next >= length;
		$offset = $next;
	}
}

sub flatten_box { my ($at) = @_; return put(node_array($at, 1), 'f', get(node_array($at, 0), 'f')) }

# Where a TID is among a run's.
sub tid_of
{
	my ($block, $n) = @_;

	for (my $offset = 0; $offset < length; $offset += 6)
	{
		return $offset if substr($_, $offset, 6) eq pack 'S3', 0, $block, $n;
	}
	die "no TID ($block,$n)";
}

my ($run, $tail) = (24, 24 + 64);    # on the metapage

# Wrong content under a right checksum: the segment, the change, and what must be reported.
my @lies = (
	[ directory => sub { flatten_box(0) }, 'offset 0, in page \d+, has a box that misses a row of block 1\.' ],
	[ directory => sub { put(node_array(0, 0), 'f', 'NaN') }, 'has a box that misses a row' ],
	[ directory => sub { flatten_box(last_node()) }, 'exceeds the box, slack or codes' ],
	[ directory => sub { put(node_array(0, 2), 'a32', '') }, 'misses a code of column 2 in block 1\.' ],
	[ directory => sub { add(16, 'Q', 1) }, 'does not hold the rows that the directory expects' ],
	[ directory => sub { add(last_node() + 16, 'Q', 1) }, 'another number of rows than its parent' ],
	[ directory => sub { put(32, 'a24', get(8, 'a24')) }, 'skips or repeats a block' ],
	[ blocks => sub { add(64, 'f', 0.01) }, 'Block 1, in page \d+, has wrong coordinates' ],
	[ blocks => sub { add(72, 'C', 1) }, 'Block 1, .* has a wrong code for a value of column 2' ],
	[ blocks => sub { add(8, 'Q', 1) }, 'Block 1, .* is outside its Omni-bucket' ],
	[ objects => sub { add(0, 'd', 5) }, 'misses a row of block 1\..*while verifying row 1 of part 1' ],
	[ attributes => sub { s/label[0-5]/label6/ }, 'has a wrong code for a value of column 3' ],
	[ buckets => sub { add(8, 'Q', 1) }, 'Omni-bucket 1, in page \d+, miscounts its rows' ],
	[ buckets => sub { put(48, 'd', get(40, 'd')) }, 'outside its bounds for pivot 1' ],
	[ buckets => sub { add(80, 'L', 1) }, 'has a row from another ring of pivot 2' ],
	[ buckets => sub { add(92, 'L', 1) }, 'attribute histogram that differs from its rows' ],
	[ buckets => sub { s/\xFA\0\0\0\x03/\xFB\0\0\0\x03/ }, 'posting lists of column 2, .* miss a row' ],
	[ buckets => sub { add(length() - 16, 'Q', 1) }, 'posting lists of column 2, .* miscount their rows' ],
	[ header => sub { add(144, 'Q', 8) }, 'has its objects elsewhere than the header says' ],
	[ header => sub { s/label1/label9/ }, 'has the values of column 3 out of order' ],
	[ header => sub { put(2, 'S', 1000) }, 'has an impossible geometry' ],
	[ header => sub { add(16, 'Q', 1) }, 'has other rows, blocks or Omni-buckets' ],
	[ tail => sub { put(8, 'L', 1 << 20) }, 'overruns its tail' ],
	[ meta => sub { add($run + 16, 'Q', -1) }, 'has TIDs for another number of rows' ],
	[ meta => sub { add($run + 24, 'Q', 1) }, 'has 0 dead rows, but the metapage counts 1' ],
	[ meta => sub { add($tail + 16, 'Q', 1) }, 'has 30 rows, but the metapage counts 31' ],
	[ meta => sub { put($tail, 'Q', 1) }, 'gives part 1 an impossible number' ],
	[ meta => sub { put($run + 40, 'L', 0xFFFFFFFF) }, 'beyond the end of the file' ]);

# The same, where only the table can tell.
my @subtle_lies = (
	[ tids => sub { put(tid_of(0, 5) + 4, 'S', 0) }, 'Row \(0,5\) of the table is not in the index' ],
	[ tail => sub { put(0, 'a6', pack 'S3', 0, 0, 5) },
	  'Row \(0,5\) of the table is in part 1 and again in part 2' ],
	[ tids => sub { my @at = (tid_of(0, 5), tid_of(0, 6)); put($at[0] + 4, 'S', 6); put($at[1] + 4, 'S', 5) },
	  'Row \(0,5\), in part 1, has another object' ],
	[ tail => sub { s/label[0-5]/label6/ }, 'in part 2, has other filter values' ],
	[ tids => sub { put(tid_of(10, 1) + 2, 'S', 900) }, 'Row \(900,1\), in part 1, is beyond the end' ]);

# Each takes a file and the first block of a segment.
my %accidents = (
	'random bytes' => sub {
		my ($file, $block) = @_;
		substr($file->{pages}[$block], 80, 32) = pack 'C*', map { rand 256 } 1 .. 32;
	},
	'a flipped bit' => sub {
		my ($file, $block) = @_;
		vec($file->{pages}[$block], 8 * ($IndexFile::DATA + length($file->data($block)) - 1), 1) ^= 1;
	},
	'a page of noise' => sub {
		my ($file, $block) = @_;
		$file->{pages}[$block] = pack 'C*', map { rand 256 } 1 .. 8192;
	},
	'zeros' => sub { my ($file, $block) = @_; $file->{pages}[$block] = "\0" x 8192 },
	'another page' => sub {
		my ($file, $block) = @_;
		$file->{pages}[$block] = $file->{pages}[ $block == 1 ? 2 : 1 ];
	},
	'truncation' => sub { my ($file, $block) = @_; $#{ $file->{pages} } = $block - 1 });

my $damaged = qr/(?:ERROR:  XX00[12]: |WARNING:  XX00[12]: could not reorganize)/;
my @victims;

# "damage" gets the file; "check" gets the table's name and what "damage" returned.
sub victim
{
	my ($damage, $check) = @_;
	my $table = 'victim' . @victims;

	push @victims, { table => $table, damage => $damage, check => $check };
	return;
}

sub repair
{
	my ($table, $what) = @_;
	my %got = attempt($table, qw(reindex verify_heap scan));

	return is(join('', values %got), 'agrees', "$what: REINDEX repairs it");
}

sub check_accident
{
	my ($segment, $accident, $table, $block) = @_;
	my $what = "$accident in $segment";
	my %got = attempt($table, qw(verify look scan insert vacuum));
	my $page = $accident eq 'truncation' ? '\d+' : $block;
	my $found = $accident =~ /noise/ ? qr/XX001: invalid page in block $block / : qr/XX002: .*Page $page /s;

	# Scans may do without the buckets; merges need neither them nor the directory.
	my $scanned = $segment eq 'buckets' ? qr/^agrees$|$damaged/ : $damaged;
	my $merged = $segment =~ /buckets|directory/ ? qr/^$|$damaged/ : $damaged;
	my $inserted = $segment =~ /meta|tail/ ? $damaged : qr/^$|$damaged/;

	like($got{verify}, $found, "$what: verify finds it");
	like($got{look}, $segment =~ /directory|objects|attributes/ ? qr/^\d+$|$damaged/ : $damaged,
		"$what: inspection");
	like($got{scan}, $scanned, "$what: a scan");
	like($got{insert}, $inserted, "$what: inserts");
	like($got{vacuum}, $merged, "$what: VACUUM");
	return repair($table, $what);
}

for my $segment (sort keys %IndexFile::SEGMENTS)
{
	for my $accident (sort keys %accidents)
	{
		victim(
			sub { my ($block) = $_[0]->blocks($segment); $accidents{$accident}->($_[0], $block); $block },
			sub { check_accident($segment, $accident, @_) });
	}
}

for my $lie (@lies, @subtle_lies)
{
	my ($segment, $change, $finding) = @$lie;
	my $subtle = grep { $_ == $lie } @subtle_lies;

	victim(
		sub { $_[0]->edit($segment, $change) },
		sub {
			my %got = attempt($_[0], qw(verify verify_heap scan insert vacuum drop));

			is($got{verify}, '', "$segment: the index is sound in itself") if $subtle;
			like($got{ $subtle ? 'verify_heap' : 'verify' }, qr/XX002: .*$finding/s, "$segment: $finding");
			is($got{drop}, '', 'it crashes nothing, and can be dropped');
		});
}

victim(
	sub { $_[0]->edit(meta => sub { put(0, 'L', 99) }) },
	sub {
		my ($table) = @_;
		my %got = attempt($table, qw(scan insert vacuum verify info));

		like($got{$_}, qr/0A000: index "\w+" has format version 99/, "$_ refuses an unknown format")
		  for sort keys %got;
		repair($table, 'an unknown format version');
	});

# Whatever verify lets pass must do no harm.
my $caught = 0;
for my $segment ((sort keys %IndexFile::SEGMENTS) x ($ENV{OMNIHIST_FUZZ_ROUNDS} // 3))
{
	victim(
		sub { my $bit; $_[0]->edit($segment, sub { vec($_, $bit = int rand 8 * length, 1) ^= 1 }); $bit },
		sub {
			my ($table, $bit) = @_;
			my (undef, $finding) = attempt($table, 'verify_heap');

			$caught++ if $finding ne '';
			like($finding || (attempt($table, 'scan'))[1], qr/^agrees$|ERROR:  (XX002|0A000)/,
				"bit $bit of $segment, under a right checksum, is reported or harmless");
		});
}

my @paths = split /\n/,
  $node->safe_psql('postgres', join '', map { "SELECT make_victim('$_->{table}');" } @victims);
is_deeply({ attempt('victim0', qw(verify_heap scan)) }, { verify_heap => '', scan => 'agrees' },
	'the victims start sound');

$node->stop;
srand 1;
for my $victim (@victims)
{
	my $file = IndexFile->load($node->data_dir . '/' . shift @paths);

	$victim->{note} = $victim->{damage}->($file);
	$file->save;
}
$node->start;

$_->{check}->($_->{table}, $_->{note}) for @victims;
cmp_ok($caught, '>', 0, 'some of the flipped bits were reported');
$node->stop;
done_testing();
