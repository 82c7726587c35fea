"""What Fannie Mae and Freddie Mac lost on each vintage, as their own files report it."""
