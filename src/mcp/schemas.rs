// TEMPORARY
pub use super::tools::list as tools;
