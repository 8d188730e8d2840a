mod equilibrium;
mod machine;
mod metrics;
mod units;
