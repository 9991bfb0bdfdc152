/* A server that opens sessions in its own process. Each argument is USER@ADDRESS, which opens a
 * session, or "close", which closes the oldest. After each it prints the groups that a child gets. */
#include <security/pam_appl.h>
#include <stdlib.h>
#include <string.h>

static int silent(int count, const struct pam_message **asked, struct pam_response **said, void *data)
{
    *said = calloc(count, sizeof **said);
    return PAM_SUCCESS;
}

int main(int count, char **arguments)
{
    const struct pam_conv conversation = {silent, NULL};
    pam_handle_t *sessions[count];
    int opened = 0, closed = 0;

    for (int at = 1; at < count; at++) {
        if (strcmp(arguments[at], "close") == 0) {
            if (pam_close_session(sessions[closed], 0) || pam_end(sessions[closed++], 0))
                return 1;
        } else {
            const char *user = strtok(arguments[at], "@"), *address = strtok(NULL, "");
            pam_handle_t **session = &sessions[opened++];
            if (pam_start("server", user, &conversation, session) ||
                pam_set_item(*session, PAM_RHOST, address) || pam_open_session(*session, 0))
                return 1;
        }
        if (system("id -Gn"))
            return 1;
    }
    return 0;
}
