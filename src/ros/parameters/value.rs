//! The types that a parameter can be read as.

use r2r::ParameterValue as Given;

use crate::Point;

/// A type of parameter.
pub(in crate::ros) trait Value: Sized {
    /// The value, or why it is not one of these.
    fn read(given: &Given) -> Result<Self, String>;

    fn write(&self) -> Given;
}

fn expected<T>(what: &str, given: &Given) -> Result<T, String> {
    let found = match given {
        Given::Bool(value) => format!("the boolean {value} (YAML reads y, n, on and off as booleans)"),
        Given::Integer(value) => value.to_string(),
        Given::Double(value) => value.to_string(),
        Given::String(value) => format!("the text {value:?}"),
        Given::IntegerArray(values) => format!("{values:?}"),
        Given::DoubleArray(values) => format!("{values:?}"),
        Given::StringArray(values) => format!("{values:?}"),
        other => format!("a {}", other.type_name()),
    };
    Err(format!("expected {what}, not {found}"))
}

impl Value for bool {
    fn read(given: &Given) -> Result<Self, String> {
        if let Given::Bool(value) = given { Ok(*value) } else { expected("true or false", given) }
    }

    fn write(&self) -> Given {
        Given::Bool(*self)
    }
}

impl Value for f64 {
    fn read(given: &Given) -> Result<Self, String> {
        match *given {
            Given::Integer(value) => Ok(value as f64),
            Given::Double(value) if value.is_finite() => Ok(value),
            _ => expected("a finite number", given),
        }
    }

    fn write(&self) -> Given {
        Given::Double(*self)
    }
}

impl Value for usize {
    fn read(given: &Given) -> Result<Self, String> {
        match *given {
            Given::Integer(value @ 0..) => Ok(value as usize),
            _ => expected("a whole number from 0", given),
        }
    }

    fn write(&self) -> Given {
        Given::Integer(*self as i64)
    }
}

impl Value for String {
    fn read(given: &Given) -> Result<Self, String> {
        if let Given::String(value) = given { Ok(value.clone()) } else { expected("text", given) }
    }

    fn write(&self) -> Given {
        Given::String(self.clone())
    }
}

impl Value for Vec<String> {
    fn read(given: &Given) -> Result<Self, String> {
        if let Given::StringArray(names) = given {
            Ok(names.clone())
        } else {
            expected("a list of names", given)
        }
    }

    fn write(&self) -> Given {
        Given::StringArray(self.clone())
    }
}

impl Value for Point {
    fn read(given: &Given) -> Result<Self, String> {
        match given {
            Given::IntegerArray(values) if values.len() == 2 => {
                Ok(Self::new(values[0] as f64, values[1] as f64))
            }
            Given::DoubleArray(values)
                if values.len() == 2 && values.iter().all(|value| value.is_finite()) =>
            {
                Ok(Self::new(values[0], values[1]))
            }
            _ => expected("two finite numbers, [x, y]", given),
        }
    }

    fn write(&self) -> Given {
        Given::DoubleArray(vec![self.x, self.y])
    }
}
