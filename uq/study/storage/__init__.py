"""Write a results folder, and open it again."""
