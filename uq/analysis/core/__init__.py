"""The interface that every analysis implements, and the code that several of them share."""
