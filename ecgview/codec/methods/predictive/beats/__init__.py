"""Where the beats lie, and which earlier ones each is predicted from."""
