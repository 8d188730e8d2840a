fn main() -> std::process::ExitCode {
    bunchscan::command_line()
}
