"""What a script calls. Each hands the programmes to the machinery."""
