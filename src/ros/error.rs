//! Why a node stops.

use crate::InputError;

/// What ends a node before a signal does.
#[derive(Debug, thiserror::Error)]
pub(super) enum NodeError {
    #[error("bad parameter {0}")]
    Parameter(#[from] InputError),
    #[error("bad arguments: {0}")]
    Arguments(String),
    #[error("could not {action}: {cause}")]
    Middleware { action: String, cause: String },
}

impl NodeError {
    /// For `map_err`: the failure of `action`, such as "subscribe to odom".
    pub(super) fn failed_to<C: ToString>(action: impl ToString) -> impl FnOnce(C) -> Self {
        move |cause| Self::Middleware { action: action.to_string(), cause: cause.to_string() }
    }

    /// 2 for bad input, as from the command; otherwise 1.
    pub(super) fn exit_code(&self) -> u8 {
        match self {
            Self::Parameter(_) | Self::Arguments(_) => 2,
            Self::Middleware { .. } => 1,
        }
    }
}
