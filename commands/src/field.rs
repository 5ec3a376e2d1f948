mod entries;
mod forms;

pub use forms::NewVersion;
