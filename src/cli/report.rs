use clap::Args;
#[derive(Args)]
pub struct Report {}
impl Report { pub fn execute(self) -> Result<(), crate::Error> { Ok(()) } }
