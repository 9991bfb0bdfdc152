/* A server that opens sessions in its own process. Each argument is USER@ADDRESS, which opens a
 * session; "close", which closes the oldest; or "child", which leaves a process running. After each
 * it prints the groups that a child gets. Passwords come from standard input. */
#include <security/pam_appl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static int answer(int count, const struct pam_message **asked, struct pam_response **said, void *data)
{
    *said = calloc(count, sizeof **said);
    if (asked[0]->msg_style == PAM_PROMPT_ECHO_OFF && scanf("%ms", &(*said)->resp) != 1)
        return PAM_CONV_ERR;
    return PAM_SUCCESS;
}

int main(int count, char **arguments)
{
    const struct pam_conv conversation = {answer, NULL};
    pam_handle_t *sessions[count];
    int opened = 0, closed = 0;

    for (int at = 1; at < count; at++) {
        if (strcmp(arguments[at], "close") == 0) {
            if (pam_close_session(sessions[closed], 0) || pam_end(sessions[closed++], 0))
                return 1;
        } else if (strcmp(arguments[at], "child") == 0) {
            if (!popen("cat", "w"))
                return 1;
        } else {
            const char *user = strtok(arguments[at], "@"), *address = strtok(NULL, "");
            pam_handle_t **session = &sessions[opened++];
            if (pam_start("server", user, &conversation, session) ||
                pam_set_item(*session, PAM_RHOST, address) || pam_authenticate(*session, 0) ||
                pam_open_session(*session, 0))
                return 1;
        }
        if (system("id -Gn"))
            return 1;
    }
    return 0;
}
