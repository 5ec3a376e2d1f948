//! Writing an export's rows in each format.

use std::fs::File;
use std::io::{BufWriter, Seek, Write};

use domain::field::AnswerTable;
use spreadsheets::write::{Csv, Xlsx};
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipWriter};

use super::columns::Table;
use super::{ExportFormat, ExportOptions, rows};
use crate::Result;

pub enum Sink {
    Xlsx(Box<Xlsx>),
    Csv(Box<Csv<File>>),
    Geojson {
        out: BufWriter<File>,
        features: usize,
    },
    Zip {
        zip: Box<ZipWriter<BufWriter<File>>>,
        sheets: Vec<Sheet>,
    },
}

/// A CSV file that goes into a ZIP once it is complete.
pub struct Sheet {
    csv: Csv<File>,
    file: File,
}

impl Sink {
    /// CSV and GeoJSON take exactly one table.
    pub fn open(file: &File, options: &ExportOptions, tables: &[Table]) -> Result<Self> {
        let file = file.try_clone()?;
        let separator = if options.semicolons == Some(true) {
            b';'
        } else {
            b','
        };
        let csv = |file: File, table: &Table| {
            if options.exact == Some(true) {
                Csv::exact(file, separator, &table.headings)
            } else {
                Csv::new(file, separator, &table.headings)
            }
        };

        match options.format.unwrap_or_default() {
            ExportFormat::Xlsx => {
                let mut xlsx = Xlsx::default();
                for table in tables {
                    let title = table.groups.last().map_or("entries", String::as_str);
                    xlsx = xlsx.with_table(title, &table.headings)?;
                }
                Ok(Self::Xlsx(xlsx.into()))
            }
            ExportFormat::Csv => Ok(Self::Csv(csv(file, &tables[0])?.into())),
            ExportFormat::Geojson => {
                let mut out = BufWriter::new(file);
                out.write_all(br#"{"type":"FeatureCollection","features":["#)?;
                Ok(Self::Geojson { out, features: 0 })
            }
            ExportFormat::Zip => {
                let mut sheets = Vec::new();
                for table in tables {
                    let file = tempfile::tempfile()?;
                    let csv = csv(file.try_clone()?, table)?;
                    sheets.push(Sheet { csv, file });
                }
                let zip = ZipWriter::new(BufWriter::new(file)).into();
                Ok(Self::Zip { zip, sheets })
            }
        }
    }

    pub fn row(&mut self, table: usize, headings: &[String], row: rows::Row) -> Result<()> {
        match self {
            Self::Xlsx(xlsx) => rows::with_cells(&row, |cells| xlsx.row(table, cells))?,
            Self::Csv(csv) => rows::with_cells(&row, |cells| csv.row(cells))?,
            Self::Zip { sheets, .. } => {
                rows::with_cells(&row, |cells| sheets[table].csv.row(cells))?
            }
            Self::Geojson { out, features } => {
                let comma = if *features == 0 { "" } else { "," };
                write!(out, "{comma}\n{}", rows::feature(headings, row))?;
                *features += 1;
            }
        }
        Ok(())
    }

    /// Only a ZIP holds attachments.
    pub fn start_file(&mut self, name: &str) -> Result<()> {
        if let Self::Zip { zip, .. } = self {
            zip.start_file(
                name,
                SimpleFileOptions::default().compression_method(CompressionMethod::Stored),
            )?;
        }
        Ok(())
    }

    /// Adds to the file that was last started.
    pub fn append(&mut self, bytes: &[u8]) -> Result<()> {
        if let Self::Zip { zip, .. } = self {
            zip.write_all(bytes)?;
        }
        Ok(())
    }

    pub fn finish(self, file: &mut File, tables: &[AnswerTable]) -> Result<()> {
        match self {
            Self::Xlsx(xlsx) => xlsx.finish(file)?,
            Self::Csv(csv) => csv.finish()?,
            Self::Geojson { mut out, .. } => {
                out.write_all(b"\n]}\n")?;
                out.flush()?;
            }
            Self::Zip { mut zip, sheets } => {
                for (Sheet { csv, mut file }, table) in sheets.into_iter().zip(tables) {
                    csv.finish()?;
                    file.rewind()?;
                    // A group's name may be anything, and its view's is safe and unique.
                    let suffix = table.views[0]
                        .strip_prefix(&tables[0].views[0])
                        .unwrap_or_default();
                    let is_large = file.metadata()?.len() > u32::MAX.into();
                    let options = SimpleFileOptions::default().large_file(is_large);
                    zip.start_file(format!("entries{suffix}.csv"), options)?;
                    std::io::copy(&mut file, &mut zip)?;
                }
                zip.finish()?.flush()?;
            }
        }
        Ok(())
    }
}
