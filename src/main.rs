fn main() -> std::process::ExitCode {
    aipwatch::main()
}
