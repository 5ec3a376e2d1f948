//! Reading menus, datasets and XLSForms from CSV and Excel files, as people save them.

mod amounts;
mod currencies;
pub mod dataset;
pub mod menu;
pub mod read;
pub mod xlsform;

pub use spreadsheets_core::{Error, Result, write};
