//! `aipwatch._native`: carries arrays, warnings, progress and errors between Python and `aipwatch::library`.
#![cfg(feature = "extension")]

use std::ffi::OsString;
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::{Duration, Instant};

use aipwatch::library::{self, Earths, InvertOptions, LoadedSettings, Soundings, Source, Warnings, Watch};
use pyo3::buffer::PyBuffer;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyByteArray;

/// Taking the GIL more often would slow the work where other Python threads are busy.
const REPORT_INTERVAL: Duration = Duration::from_millis(100);

/// Does `work` without the GIL. `report(done, total, warnings)` is called now and then, and once more at the end.
fn watched<T: Send>(report: &Bound<'_, PyAny>, work: impl FnOnce(Watch) -> anyhow::Result<T> + Send) -> PyResult<T> {
    let (py, report) = (report.py(), report.as_unbound());
    let (warnings, mut progress, mut reported_at) = (Warnings::default(), (0, None), Instant::now());
    let mut watch = |done, total| {
        progress = (done, total);
        if reported_at.elapsed() >= REPORT_INTERVAL {
            Python::attach(|py| {
                py.check_signals().and_then(|()| report.call1(py, (done, total, warnings.take())).map(drop))
            })?;
            reported_at = Instant::now();
        }
        Ok(())
    };
    let outcome = py.detach(|| warnings.during(|| work(&mut watch)));
    report.call1(py, (progress.0, progress.1, warnings.take()))?;
    outcome.map_err(exception)
}

fn exception(error: anyhow::Error) -> PyErr {
    let message = format!("{error:#}");
    let kind = error.chain().find_map(|cause| cause.downcast_ref::<std::io::Error>()).map(std::io::Error::kind);
    error.downcast::<PyErr>().unwrap_or_else(|_| match kind {
        Some(kind) => std::io::Error::new(kind, message).into(),
        None => PyValueError::new_err(message),
    })
}

fn bytes_of<'py>(py: Python<'py>, values: &[f64]) -> PyResult<Bound<'py, PyByteArray>> {
    PyByteArray::new_with(py, size_of_val(values), |bytes| {
        let cells = bytes.chunks_exact_mut(size_of::<f64>()).zip(values);
        cells.for_each(|(cell, value)| cell.copy_from_slice(&value.to_ne_bytes()));
        Ok(())
    })
}

/// Records, gates and noise.
type Arrays<Values> = (Vec<String>, Values, Values);

#[pyclass(frozen, module = "aipwatch._native")]
struct Settings(LoadedSettings);

#[pymethods]
impl Settings {
    #[new]
    fn new(path: PathBuf, report: &Bound<'_, PyAny>) -> PyResult<Self> {
        watched(report, |_| LoadedSettings::load(&path).map(Self))
    }

    fn to_toml(&self) -> String {
        self.0.to_toml()
    }

    fn gates_json(&self) -> String {
        self.0.gates_json()
    }

    fn load_operator(&self, report: &Bound<'_, PyAny>) -> PyResult<()> {
        watched(report, |_| {
            self.0.operator();
            Ok(())
        })
    }

    fn forward(
        &self,
        py: Python<'_>,
        layout: (usize, usize, bool, bool),
        rows: PyBuffer<f64>,
        poses: PyBuffer<f64>,
        out: PyBuffer<f32>,
    ) -> PyResult<()> {
        let (first, layers, are_chargeable, derivatives) = layout;
        let (rows, poses) = (&rows.to_vec(py)?, &poses.to_vec(py)?);
        let gates = py.detach(|| self.0.forward(&Earths { first, layers, are_chargeable, rows, poses }, derivatives));
        out.copy_from_slice(py, &gates.map_err(exception)?)
    }

    fn read<'py>(
        &self,
        paths: Vec<PathBuf>,
        netcdf: PathBuf,
        report: &Bound<'py, PyAny>,
    ) -> PyResult<Arrays<Bound<'py, PyByteArray>>> {
        let read = |watch: Watch| self.0.read(&paths, &netcdf, watch).map_err(|error| error.context("source"));
        let Soundings { records, gates, noise } = watched(report, read)?;
        Ok((records, bytes_of(report.py(), &gates)?, bytes_of(report.py(), &noise)?))
    }

    fn invert(
        &self,
        source: &Bound<'_, PyAny>,
        work: Vec<OsString>,
        out: PathBuf,
        overwrite: bool,
        report: &Bound<'_, PyAny>,
    ) -> PyResult<()> {
        let source = if source.is_instance_of::<pyo3::types::PyList>() {
            Source::Paths(source.extract()?)
        } else {
            let ((records, gates, noise), py): (Arrays<PyBuffer<f64>>, _) = (source.extract()?, source.py());
            Source::Soundings(Soundings { records, gates: gates.to_vec(py)?, noise: noise.to_vec(py)? })
        };
        watched(report, |watch| self.0.invert(&source, &InvertOptions { work, out, overwrite }, watch))
    }
}

#[pyfunction]
fn export(arguments: Vec<OsString>, report: &Bound<'_, PyAny>) -> PyResult<()> {
    watched(report, |_| library::export(&arguments))
}

/// The command. `program` is this module's file.
#[pyfunction]
fn main(py: Python<'_>, program: PathBuf, arguments: Vec<OsString>) -> u8 {
    let status = py.detach(|| library::main_within(program, arguments));
    // An `ExitCode` can be compared, but not read.
    (0..u8::MAX).find(|&code| ExitCode::from(code) == status).unwrap_or(u8::MAX)
}

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add_class::<Settings>()?;
    module.add_function(wrap_pyfunction!(export, module)?)?;
    module.add_function(wrap_pyfunction!(main, module)?)
}
