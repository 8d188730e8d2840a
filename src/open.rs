//! Opens a spec. This is where it meets the metrics, whose columns its goals may name.

use std::path::Path;

use crate::columns::Catalogue;
use crate::spec::Text;
use crate::{Error, Spec, metrics};

pub const CATALOGUE: Catalogue = metrics::point::columns;

impl Spec {
    /// Reads a spec and the files that it names. Each override has the form `PATH=VALUE`, like the
    /// command line's `--set`.
    ///
    /// # Errors
    /// [`Error::Spec`], with the file, the line, the key, the cause and what would mend it.
    pub fn load(file: impl AsRef<Path>, overrides: &[String]) -> Result<Self, Error> {
        Self::read(Text::InFile(file.as_ref()), overrides, CATALOGUE)
    }

    /// Like [`Self::load`], from the YAML itself. Paths in it are relative to the working directory.
    ///
    /// ```
    /// let yaml = "extends: scans/machines/als-u.yaml\nring: {current: 0 mA}";
    /// let point = bunchscan::Spec::from_yaml(yaml, &[])?.solve();
    /// assert!((point.column("lengthening_mean")?[0] - 1.0).abs() < 1e-3);
    /// # Ok::<(), bunchscan::Error>(())
    /// ```
    ///
    /// # Errors
    /// As for [`Self::load`].
    pub fn from_yaml(yaml: &str, overrides: &[String]) -> Result<Self, Error> {
        Self::read(Text::Given(yaml), overrides, CATALOGUE)
    }
}
