# sshd shows a login's messages only to a login shell, and scp must not use up tarbac's notices.
# So they are repeated until such a shell has reported that it showed them.
case "${TARBAC_NOTICE-} $0 $-" in
"1 -"*" "*i*) [ -e "$HOME/.hushlogin" ] || /usr/libexec/tarbac/tarbac-activate told ;;
esac
unset TARBAC_NOTICE
