//! The output folder: figures and tables written under their names.

use std::fs;
use std::path::{Path, PathBuf};

use pseudosym_plot::{HeatMap, LinePlot};

use super::{Figure, Listing, Table};
use crate::Error;

#[derive(Debug)]
pub(crate) struct Folder(PathBuf);

impl Folder {
    pub(crate) fn create(path: &Path) -> Result<Self, Error> {
        fs::create_dir_all(path).map_err(Error::file(path))?;
        Ok(Self(path.to_owned()))
    }

    /// Writes a file whole or not at all, so that an interruption leaves no half of one.
    pub(crate) fn write(&self, name: &str, contents: impl AsRef<[u8]>) -> Result<(), Error> {
        let path = self.path(name);
        let partial = self.path(&format!("{name}.{}.part", std::process::id()));
        let written = fs::write(&partial, contents).and_then(|()| fs::rename(&partial, &path));
        if written.is_err() {
            // The first error is the one to report.
            let _ = fs::remove_file(&partial);
        }
        written.map_err(Error::file(&path))
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.0.join(name)
    }

    pub(crate) fn table(&self, name: &str, table: &Table) -> Result<(), Error> {
        self.write(&format!("{name}.csv"), table.to_csv())
    }

    pub(crate) fn listing(
        &self,
        name: &str,
        shown: Table,
        data: &Table,
        caption: String,
    ) -> Result<Listing, Error> {
        self.table(name, data)?;
        Ok(Listing {
            name: name.to_owned(),
            shown,
            caption,
        })
    }

    pub(crate) fn line_plot(
        &self,
        name: &str,
        plot: &LinePlot,
        data: &Table,
        caption: String,
    ) -> Result<Figure, Error> {
        self.table(name, data)?;
        self.write(&format!("{name}.png"), plot.to_png()?)?;
        self.write(&format!("{name}.svg"), plot.to_svg()?)?;
        let (name, formats) = (name.to_owned(), &["png", "svg", "csv"]);
        Ok(Figure {
            name,
            formats,
            caption,
        })
    }

    pub(crate) fn heat_map(
        &self,
        name: &str,
        map: &HeatMap,
        data: &Table,
        caption: String,
    ) -> Result<Figure, Error> {
        self.table(name, data)?;
        self.write(&format!("{name}.png"), map.to_png()?)?;
        let (name, formats) = (name.to_owned(), &["png", "csv"]);
        Ok(Figure {
            name,
            formats,
            caption,
        })
    }
}
