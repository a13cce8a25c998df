# scripts/packages installs unasked only as root.  It sees a mock of each tool that it calls.
use strict;
use warnings;

use IPC::Run;
use PostgreSQL::Test::Utils;
use Test::More;

my $mocks = PostgreSQL::Test::Utils::tempdir;
my %mocks = (
	'id' => 'echo $MOCK_UID',
	'sudo' => 'echo "sudo $*" >>$MOCK_LOG',
	'apt-get' => 'echo "apt-get $*" >>$MOCK_LOG',
	'apt-cache' => '[ -n "$MOCK_NO_LISTS" ] && [ ! -s $MOCK_LOG ] || echo "Depends: postgresql-99"',
	'dpkg-query' => 'case " $MOCK_MISSING " in *" $4 "*) exit 1 ;; esac; echo installed',
	'pg_config' => 'exit 1',
	'node' => 'exit 0',
	'npm' => 'exit 0');
while (my ($name, $body) = each %mocks)
{
	append_to_file("$mocks/$name", "#!/bin/sh\n$body\n");
	chmod 0755, "$mocks/$name" or die "$name: $!";
}

# Returns whether the script succeeded, what it said, and the calls that would change the machine.
# With an "answer", it has a terminal.
sub packages
{
	my (%case) = @_;
	my $said = '';

	local $ENV{PATH} = "$mocks:$ENV{PATH}";
	local $ENV{PG_CONFIG} = "$mocks/pg_config";
	local $ENV{MOCK_LOG} = "$mocks/log";
	local $ENV{MOCK_UID} = $case{uid} // 1000;
	local $ENV{MOCK_MISSING} = $case{missing} // 'gcc postgresql-99-pgtap dataset-fashion-mnist';
	local $ENV{MOCK_NO_LISTS} = $case{no_lists} // '';
	unlink $ENV{MOCK_LOG};
	append_to_file($ENV{MOCK_LOG}, '');

	my @streams =
	  defined $case{answer}
	  ? ('<pty<', \"$case{answer}\n", '>pty>', \$said)
	  : ('<', \"y\n", '>&', \$said);
	my $succeeded = IPC::Run::run([qw(scripts/packages test demo)],
		@streams, IPC::Run::timeout($PostgreSQL::Test::Utils::timeout_default));
	return ($succeeded, $said, slurp_file($ENV{MOCK_LOG}));
}

my $install = 'install --no-install-recommends gcc postgresql-99-pgtap dataset-fashion-mnist';

my ($succeeded, $said, $calls) = packages();
ok(!$succeeded, 'without a terminal, a user is not served');
like($said, qr/^ +sudo apt-get update && sudo apt-get \Q$install\E$/m, 'but told the whole command');
is($calls, '', 'and nothing is run');

($succeeded, $said, $calls) = packages(no_lists => 1);
like($said, qr/^ +sudo apt-get update$/m, 'empty package lists are reported');
is($calls, '', 'and not fetched unasked');

for my $answer ('n', '')
{
	($succeeded, $said, $calls) = packages(answer => $answer);
	ok(!$succeeded, "the answer \"$answer\" ends the script");
	is($calls, '', 'and nothing is run');
}

($succeeded, $said, $calls) = packages(answer => 'y');
ok($succeeded, 'a user who agrees is served');
is(scalar(() = $said =~ /\Q$install\E"\? \[y\/N\]/g), 1, 'after one question that lists the packages');
like($calls, qr/\Asudo .* update\nsudo .* \Q$install\E\n\z/, 'through sudo');

($succeeded, $said, $calls) = packages(missing => '');
ok($succeeded, 'a user who lacks nothing goes on');
is($said . $calls, '', 'undisturbed');

for my $no_lists ('', 1)
{
	($succeeded, $said, $calls) = packages(uid => 0, no_lists => $no_lists);
	ok($succeeded, 'root is not asked' . ($no_lists ? ', on a bare machine either' : ''));
	like($calls, qr/\Aapt-get .* update\napt-get .* \Q$install\E\n\z/, 'and needs no sudo');
}

done_testing();
