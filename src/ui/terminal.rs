//! One line a sounding, for the operator.
