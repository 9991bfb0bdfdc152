/* A directory for NSS. It lists its users only while /run/enumerate exists. The entry of its group
 * dba names finn alone; for dora and erik that is the primary group. gwen is in it too, which only
 * asking for her groups reveals. */
#include <grp.h>
#include <nss.h>
#include <pwd.h>
#include <string.h>
#include <unistd.h>

#define DBA 7000
#define USERS 4

static struct passwd users[USERS] = {
    {"dora", "*", 7001, DBA, "", "/srv/dora", "/bin/bash"},
    {"erik", "*", 7002, DBA, "", "/srv/erik", "/bin/bash"},
    {"finn", "*", 7003, 100, "", "/srv/finn", "/bin/bash"},
    {"gwen", "*", 7004, 100, "", "/home/gwen", "/bin/bash"},
};
static char *members[] = {"finn", NULL};
static int listed;

static enum nss_status user(int at, struct passwd *found) {
    if (at < 0 || at >= USERS) return NSS_STATUS_NOTFOUND;
    *found = users[at];
    return NSS_STATUS_SUCCESS;
}

static enum nss_status group(int is_ours, struct group *found) {
    if (!is_ours) return NSS_STATUS_NOTFOUND;
    *found = (struct group){"dba", "x", DBA, members};
    return NSS_STATUS_SUCCESS;
}

enum nss_status _nss_corp_getpwnam_r(char *name, struct passwd *found) {
    int at = 0;
    while (at < USERS && strcmp(name, users[at].pw_name)) at++;
    return user(at, found);
}

enum nss_status _nss_corp_getpwuid_r(uid_t uid, struct passwd *found) {
    return user((int)uid - 7001, found);
}

enum nss_status _nss_corp_setpwent(void) {
    listed = 0;
    return NSS_STATUS_SUCCESS;
}

enum nss_status _nss_corp_getpwent_r(struct passwd *found) {
    return user(access("/run/enumerate", F_OK) ? USERS : listed++, found);
}

enum nss_status _nss_corp_getgrnam_r(char *name, struct group *found) {
    return group(!strcmp(name, "dba"), found);
}

enum nss_status _nss_corp_getgrgid_r(gid_t gid, struct group *found) {
    return group(gid == DBA, found);
}

enum nss_status _nss_corp_initgroups_dyn(char *name, gid_t own, long *used, long *size, gid_t **gids) {
    if ((strcmp(name, "finn") && strcmp(name, "gwen")) || *used >= *size) return NSS_STATUS_NOTFOUND;
    (*gids)[(*used)++] = DBA;
    return NSS_STATUS_SUCCESS;
}
