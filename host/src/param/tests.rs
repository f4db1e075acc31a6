//! Layouts of shapes whose geometry is known.
