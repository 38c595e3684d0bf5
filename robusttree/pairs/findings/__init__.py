"""What does a pair's table say, and do groups differ in it?"""
