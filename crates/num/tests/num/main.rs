//! Double-doubles against independent values, and vector functions against scalar ones.

mod double_double;
mod vector_functions;
