fn main() -> std::process::ExitCode {
    edft::command_line()
}
