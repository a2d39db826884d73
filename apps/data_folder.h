/* Where roomtail keeps what it learns about a user's radios and sensors. */
#ifndef APPS_DATA_FOLDER_H
#define APPS_DATA_FOLDER_H

#include <limits.h>
#include <stdbool.h>

/* The path of the file of this name there. False, and empty, if the user has no home. */
bool data_folder_locate(char path[PATH_MAX], const char *name);

/* Makes the folders that lead to that path. */
void data_folder_make(char *path);

#endif
