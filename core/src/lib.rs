//! Splines and surface fitting with no standard library and no allocator.

#![no_std]
