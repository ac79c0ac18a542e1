//! Reading a call's arguments by name.

use numpy::PyUntypedArray;
use ot_solve::ndarray::IxDyn;
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedStr;
use pyo3::types::{PyBool, PyDict, PyList, PyString, PyTuple};

use crate::arrays::{Floats, Loans, Matrix, Vector};
use crate::errors::invalid;

/// The arguments that have been given, and not yet taken. `None` and `False` count as not given.
pub(crate) struct Keywords<'a, 'py> {
    given: Vec<(PyBackedStr, Bound<'py, PyAny>)>,
    pub(crate) loans: &'a Loans<'py>,
    pub(crate) py: Python<'py>,
}

impl<'a, 'py> Keywords<'a, 'py> {
    /// From a Python function's `locals()`, among which are its `**settings` or `**keywords`.
    pub(crate) fn new(locals: &Bound<'py, PyDict>, loans: &'a Loans<'py>) -> PyResult<Self> {
        let mut keywords = Self { given: Vec::new(), loans, py: locals.py() };
        keywords.add(locals)?;
        for name in ["settings", "keywords"] {
            if let Some(nested) = keywords.take(name) {
                keywords.add(nested.cast()?)?;
            }
        }
        Ok(keywords)
    }

    fn add(&mut self, arguments: &Bound<'py, PyDict>) -> PyResult<()> {
        let no = PyBool::new(self.py, false);
        for (name, value) in arguments.iter().filter(|(_, it)| !it.is_none() && !it.is(no)) {
            let name: PyBackedStr = name.extract()?;
            // A debugger keeps its own names among the locals.
            if !name.starts_with("__") {
                self.given.push((name, value));
            }
        }
        Ok(())
    }

    /// Refuses whatever has not been taken.
    pub(crate) fn finish(self) -> PyResult<()> {
        self.given.first().map_or(Ok(()), |(name, _)| {
            Err(PyTypeError::new_err(format!("unexpected keyword argument '{name}'")))
        })
    }

    pub(crate) fn has(&self, name: &str) -> bool {
        self.given.iter().any(|given| &*given.0 == name)
    }

    /// Refuses `name` together with any of `others`. None of them may have been taken.
    pub(crate) fn excludes(&self, name: &str, others: &[&str]) -> PyResult<()> {
        let other = self.has(name).then(|| others.iter().find(|other| self.has(other))).flatten();
        other.map_or(Ok(()), |other| Err(invalid(format!("{name} does not go with {other}"))))
    }

    /// Refuses `name` without `other`, likewise.
    pub(crate) fn requires(&self, name: &str, other: &str) -> PyResult<()> {
        match self.has(name) && !self.has(other) {
            true => Err(invalid(format!("{name} needs {other}"))),
            false => Ok(()),
        }
    }

    pub(crate) fn take(&mut self, name: &str) -> Option<Bound<'py, PyAny>> {
        let place = self.given.iter().position(|given| &*given.0 == name)?;
        Some(self.given.remove(place).1)
    }

    /// The argument as `parse` reads it, or an error that says what was `expected`.
    pub(crate) fn parsed<T>(
        &mut self,
        name: &str,
        expected: &str,
        parse: impl FnOnce(&Bound<'py, PyAny>) -> Option<T>,
    ) -> PyResult<Option<T>> {
        let Some(value) = self.take(name) else { return Ok(None) };
        parse(&value).map(Some).ok_or_else(|| unexpected(name, &value, expected))
    }

    pub(crate) fn flag(&mut self, name: &str) -> PyResult<bool> {
        Ok(self.parsed(name, "True or False", |it| it.extract().ok())?.unwrap_or(false))
    }

    pub(crate) fn number(&mut self, name: &str) -> PyResult<Option<f64>> {
        self.parsed(name, "a number", number)
    }

    pub(crate) fn count(&mut self, name: &str) -> PyResult<Option<usize>> {
        self.parsed(name, "a whole number that is not negative", |it| count(it)?.try_into().ok())
    }

    /// The meaning of one of a few `words`.
    pub(crate) fn word<T: Copy>(&mut self, name: &str, words: &[(&str, T)]) -> PyResult<Option<T>> {
        let Some(value) = self.take(name) else { return Ok(None) };
        word(&value, words).map(Some).ok_or_else(|| {
            let words: Vec<_> = words.iter().map(|word| format!("'{}'", word.0)).collect();
            unexpected(name, &value, &format!("one of {}", words.join(", ")))
        })
    }

    pub(crate) fn array(&mut self, name: &str) -> PyResult<Option<Floats<'a, IxDyn>>> {
        self.take(name).map(|values| self.loans.borrow(&values, name)).transpose()
    }

    pub(crate) fn needed(&mut self, name: &str) -> PyResult<Floats<'a, IxDyn>> {
        self.array(name)?.ok_or_else(|| missing(name))
    }

    pub(crate) fn vector(&mut self, name: &str) -> PyResult<Option<Vector<'a>>> {
        self.array(name)?.map(|it| it.vector(name)).transpose()
    }

    pub(crate) fn points(&mut self, name: &str) -> PyResult<Option<Matrix<'a>>> {
        self.array(name)?.map(|it| it.points(name)).transpose()
    }

    /// The arrays in a list, or along a leading axis, each as `read` takes it. There must be one.
    pub(crate) fn arrays<T>(
        &mut self,
        name: &str,
        read: impl Fn(Floats<'a, IxDyn>, &str) -> PyResult<T>,
    ) -> PyResult<Option<Vec<T>>> {
        let Some(mut list) = self.take(name) else { return Ok(None) };
        // A data frame would iterate over the names of its columns.
        if !list.is_instance_of::<PyUntypedArray>() && list.hasattr("shape")? {
            list = self.py.import("otsolve._arrays")?.call_method1("as_floats", (list, name))?;
        }
        let items = list.try_iter().map_err(|_| unexpected(name, &list, "a list of arrays"))?;
        let each = items.enumerate().map(|(k, item)| {
            let name = format!("{name}[{k}]");
            read(self.loans.borrow(&item?, &name)?, &name)
        });
        let arrays = each.collect::<PyResult<Vec<T>>>()?;
        if arrays.is_empty() { Err(invalid(format!("{name} is empty"))) } else { Ok(Some(arrays)) }
    }
}

pub(crate) fn missing(name: &str) -> PyErr {
    invalid(format!("{name} is missing"))
}

fn unexpected(name: &str, value: &Bound<PyAny>, expected: &str) -> PyErr {
    invalid(format!("{name} is {value:?}, but must be {expected}"))
}

/// `True` is no number: `partial=True` would move a mass of 1.
pub(crate) fn number(value: &Bound<PyAny>) -> Option<f64> {
    value.extract().ok().filter(|_| !value.is_instance_of::<PyBool>())
}

/// A float will do, such as `1e5`.
pub(crate) fn count(value: &Bound<PyAny>) -> Option<u64> {
    let whole = number(value).filter(|it| *it >= 0.0 && it.fract() == 0.0)?;
    Some(value.extract().unwrap_or(whole as u64))
}

pub(crate) fn text<'v>(value: &'v Bound<PyAny>) -> Option<&'v str> {
    value.cast::<PyString>().ok()?.to_str().ok()
}

pub(crate) fn word<T: Copy>(value: &Bound<PyAny>, words: &[(&str, T)]) -> Option<T> {
    let text = text(value)?;
    words.iter().find(|word| word.0 == text).map(|word| word.1)
}

/// One value for both sides, or a pair.
pub(crate) fn each_side<T>(
    value: &Bound<PyAny>,
    parse: impl Fn(&Bound<PyAny>) -> Option<T>,
) -> Option<[T; 2]> {
    let sides = match value.is_instance_of::<PyTuple>() || value.is_instance_of::<PyList>() {
        true => value.extract::<[Bound<PyAny>; 2]>().ok()?,
        false => [value.clone(), value.clone()],
    };
    Some([parse(&sides[0])?, parse(&sides[1])?])
}
