/*
 * kernel.c
 *	  Choose a kernel table for the CPU that we run on.
 */
#include "kernel/tables.h"

const OmniKernel *omni_kernel = &omni_kernel_portable;

const OmniKernel *
omni_kernel_available(int n)
{
	const OmniKernel *tables[3];
	int count = 0;

#ifdef OMNI_HAVE_X86
	/* These also ask whether the operating system saves the wide registers. */
	if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") &&
		__builtin_cpu_supports("popcnt"))
	{
		if (__builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512dq") &&
			__builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512vnni"))
			tables[count++] = &omni_kernel_avx512;
		tables[count++] = &omni_kernel_avx2;
	}
#endif
#ifdef OMNI_HAVE_NEON
	tables[count++] = &omni_kernel_neon;
#endif
	tables[count++] = &omni_kernel_portable;

	return n >= 0 && n < count ? tables[n] : NULL;
}

bool
omni_kernel_select(const char *name)
{
	const OmniKernel *table;

	for (int n = 0; (table = omni_kernel_available(n)) != NULL; n++)
	{
		if (strcmp(name, "auto") == 0 || strcmp(name, table->name) == 0)
		{
			omni_kernel = table;
			return true;
		}
	}
	return false;
}
