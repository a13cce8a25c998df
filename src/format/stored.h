/*
 * stored.h
 *	  Marks for the types whose bytes are on disk.
 *
 * Everything in this folder is part of the format, which
 * docs/internals/format.md draws.
 * Enums keep their numbers, and structs have no padding.  To change either,
 * raise OMNI_FORMAT_VERSION and go on reading the older form.
 */
#ifndef OMNI_FORMAT_STORED_H
#define OMNI_FORMAT_STORED_H

#define OMNI_STORED_SIZE(type, bytes)                                                              \
	StaticAssertDecl(sizeof(type) == (bytes), "stored type " #type " has changed its size")

#define OMNI_STORED_OFFSET(type, field, bytes)                                                     \
	StaticAssertDecl(offsetof(type, field) == (bytes),                                             \
					 "stored field " #type "." #field " has moved")

#endif
